/* Small implementations of elementary functions, with the tricks that libraries use. */
#include <math.h>
#include <stdint.h>
#include <string.h>

static uint32_t bits(float x) { uint32_t i; memcpy(&i, &x, 4); return i; }
static float number(uint32_t i) { float x; memcpy(&x, &i, 4); return x; }

static const float POWERS[4] = {1, 1.18920712f, 1.41421356f, 1.68179283f};

float two_to(float x)
{
    float shifted = x + 0x1.8p21f;
    uint32_t k = bits(shifted);
    float r = x - (shifted - 0x1.8p21f);
    float scale = number(bits(POWERS[k & 3]) + (k >> 2 << 23));
    return scale + scale * (r * (0.693147181f + r * (0.240226507f + r * (0.0555041087f + r * 0.00961812911f))));
}

float logarithm(float x)
{
    uint32_t offset = bits(x) - 0x3f3504f3;
    int k = (int32_t)offset >> 23;
    double m = number(bits(x) - (offset & 0xff800000)), s = (m - 1) / (m + 1), z = s * s;
    return k * 0.6931471805599453 + 2 * s * (1 + z * (1.0 / 3 + z * (0.2 + z * (1.0 / 7 + z / 9))));
}

float sine(float x)
{
    double turns = rint(x * 0.3183098861837907);
    double r = (x - turns * 0x1.921fb5p1) - turns * 0x1.110b4611a6263p-25, z = r * r, sum = 1;
    for (int k = 6; k > 0; k--) sum = 1 - sum * z / (2 * k * (2 * k + 1));
    return (long)turns & 1 ? -r * sum : r * sum;
}

float exponential(float x)
{
    int k = (int)(x * 1.44269504f + (x < 0 ? -0.5f : 0.5f));
    float r = (x - k * 0.693145752f) - k * 1.42860677e-6f;
    float tail = r * r * (0.5f + r * (0.166666667f + r * (0.0416666667f + r * (0.00833333333f + r / 720))));
    return ldexpf(1 + (r + tail), k);
}
