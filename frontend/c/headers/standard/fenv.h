/* Rounding is to nearest. Code that changes the mode is not supported. */
#include <feature-tests.h>
#pragma fpbound may_define _FENV_H FE_DFL_ENV FE_DFL_MODE FE_NOMASK_ENV FE_SNANS_ALWAYS_SIGNAL
typedef struct { unsigned __state[8]; } fenv_t;
typedef unsigned short fexcept_t;
#define FE_TONEAREST 0
#define FE_DOWNWARD 0x400
#define FE_UPWARD 0x800
#define FE_TOWARDZERO 0xc00
#define FE_INVALID 0x01
#define FE_DIVBYZERO 0x04
#define FE_OVERFLOW 0x08
#define FE_UNDERFLOW 0x10
#define FE_INEXACT 0x20
#define FE_ALL_EXCEPT 0x3d
