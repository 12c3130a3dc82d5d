"""The functions of everyday.c."""

from math import cos, exp, log, log1p, sin


def dot3(a, b):
    return a.x * b.x + a.y * b.y + a.z * b.z


def cross(a, b, c, d):
    return a * d - b * c


def lerp(a, b, t):
    return a + t * (b - a)


def orient(ax, ay, bx, by, cx, cy):
    return (ax - cx) * (by - cy) - (ay - cy) * (bx - cx)


def det3(m):
    return (
        m[0] * (m[4] * m[8] - m[5] * m[7])
        - m[1] * (m[3] * m[8] - m[5] * m[6])
        + m[2] * (m[3] * m[7] - m[4] * m[6])
    )


def cubic(a, b, c, d, x):
    return ((a * x + b) * x + c) * x + d


# fpbound: require -700 <= x <= 700
def softplus(x):
    return log1p(exp(x))


# fpbound: require -700 <= x <= 700
def softplus_naive(x):
    return log(1 + exp(x))


# fpbound: require -700 <= x <= 700
def sigmoid(x):
    return 1 / (1 + exp(-x))


# fpbound: require -1/2 <= x <= 3/4
def log_of_one_plus(x):
    w = 1 + x
    return x if w == 1 else log(w) * x / (w - 1)


# fpbound: require |lat1| <= 1.5 and |lat2| <= 1.5 and |lon1| <= 1.5 and |lon2| <= 1.5
def haversine(lat1, lon1, lat2, lon2):
    s, t = sin((lat2 - lat1) / 2), sin((lon2 - lon1) / 2)
    return s * s + cos(lat1) * cos(lat2) * t * t
