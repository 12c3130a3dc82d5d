double root(double x, int steps)
{
    double r = x;
    for (int i = 0; i < steps; i++)
        r = (r + x / r) / 2;
    return r;
}
