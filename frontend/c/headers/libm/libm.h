/* musl. */
#include <math_config.h>

#define hidden
#define predict_true(x) (x)
#define predict_false(x) (x)
#define fp_barrierf(x) ((float)(x))
#define fp_barrier(x) ((double)(x))
#define fp_barrierl(x) ((long double)(x))
#define fp_force_evalf(x) ((void)(x))
#define fp_force_eval(x) ((void)(x))
#define fp_force_evall(x) ((void)(x))
#define FORCE_EVAL(x) ((void)(x))

/* Without a prototype, a float would be passed as a double. */
int __rem_pio2f(float, double *);
float __expo2f(float, float);

union ldshape {
    long double f;
    struct { uint64_t m; uint16_t se; } i;
};
