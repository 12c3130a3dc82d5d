/* Read in place of a header that is not found, which may well have included these. */
#pragma fpbound only_if 0
#include <float.h>
#include <math.h>
#include <stdint.h>
