/* Other spellings of loops over arrays. Each takes x, y and n, so that one harness calls them. */
#include <math.h>
#include <stddef.h>
#define KERNEL(name) double name(const double *x, const double *y, int n)

KERNEL(backwards) { double s = 0; for (int i = n - 1; i >= 0; --i) s += x[i] * y[i]; return s; }
KERNEL(from_first) { double s = x[0]; for (int i = 1; i < n; i++) s += x[i]; return s; }
KERNEL(to_end) { double s = 0; for (const double *p = x; p != x + n; ++p) s -= *p; return s; }
KERNEL(fused) { double s = 0; for (int i = 0; i < n; i++) s = fma(x[i], y[i], s); return s; }
KERNEL(average) { double s = 0; for (int i = 0; i < n; i++) s += x[i]; return s / n; }
KERNEL(product) { double p = 1; for (int i = 0; i < n; i++) p *= x[i]; return p; }
KERNEL(weighted) { double s = 0; for (int i = 0; i < n; i++) s += i * x[i]; return s; }

KERNEL(early)
{
    if (n <= 0) return 0;
    if (n == 1) return fabs(x[0]);
    double s = 0;
    int i = 0;
    do s += fabs(x[i]); while (++i < n);
    return s;
}

KERNEL(positive)
{
    double s = 0;
    for (int i = 0; i < n; i++) {
        if (x[i] <= 0) continue;
        s += x[i];
    }
    return s;
}

KERNEL(masked)
{
    double s = 0;
    for (int i = 0; i < n; i++)
        if (y[i] > 0) s += x[i];
    return s;
}

KERNEL(largest)
{
    double m = 0;
    for (int i = 0; i < n; i++)
        if (fabs(x[i]) > m) m = fabs(x[i]);
    return m;
}

KERNEL(scaled_norm)
{
    double m = 0, s = 0;
    for (int i = 0; i < n; i++) m = fmax(m, fabs(x[i]));
    if (m == 0) return 0;
    for (int i = 0; i < n; i++) {
        double t = x[i] / m;
        s += t * t;
    }
    return m * sqrt(s);
}

KERNEL(two_lanes)
{
    double a = 0, b = 0;
    int i;
    for (i = 0; i + 1 < n; i += 2) {
        a += x[i] * y[i];
        b += x[i + 1] * y[i + 1];
    }
    if (i < n) a += x[i] * y[i];
    return a + b;
}

KERNEL(by_threes)
{
    double s = 0;
    int rest = n % 3;
    for (int i = 0; i < rest; i++) s += x[i];
    if (n < 3) return s;
    for (int i = rest; i < n; i += 3) s = s + x[i] + x[i + 1] + x[i + 2];
    return s;
}

KERNEL(cosine)
{
    double xy = 0, xx = 0, yy = 0;
    for (int i = 0; i < n; i++) {
        xy += x[i] * y[i];
        xx += x[i] * x[i];
        yy += y[i] * y[i];
    }
    return xy / sqrt(xx * yy);
}

KERNEL(neumaier)
{
    double s = 0, c = 0;
    for (int i = 0; i < n; i++) {
        double t = s + x[i];
        if (fabs(s) >= fabs(x[i])) c += (s - t) + x[i];
        else c += (x[i] - t) + s;
        s = t;
    }
    return s + c;
}

KERNEL(exact_products)
{
    double s = 0, c = 0;
    for (int i = 0; i < n; i++) {
        double p = x[i] * y[i], low = fma(x[i], y[i], -p), t = s + p, z = t - s;
        c += ((s - (t - z)) + (p - z)) + low;
        s = t;
    }
    return s + c;
}

KERNEL(wrong_sign)
{
    double s = 0, lost = 0;
    for (int i = 0; i < n; i++) {
        double term = x[i] + lost, t = s + term;
        lost = (t - s) - term;
        s = t;
    }
    return s;
}

KERNEL(smoothed) { double s = 0; for (int i = 0; i < n; i++) s = s * 0.75 + x[i]; return s; }

KERNEL(variance)
{
    double mean = average(x, y, n), s = 0;
    for (int i = 0; i < n; i++) s += (x[i] - mean) * (x[i] - mean);
    return s / n;
}

KERNEL(running_mean)
{
    double mean = 0;
    for (int i = 0; i < n; i++) mean += (x[i] - mean) / (i + 1);
    return mean;
}
