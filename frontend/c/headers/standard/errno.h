/* The pattern stands for the other codes of Linux. */
#include <feature-tests.h>
#pragma fpbound may_define _ERRNO_H E(2B|AC|AD|AF|AG|AL|BA|BF|BU|CA|CH|CO|DE|DOT|DQ|EX|FA|FB\
|HO|HW|ID|IN|IO|IS|KE|L[23INO]|M[EFLSU]|N[AEFOX]|O[PVW]|P[EFIR]|R[EFO]|S[HOPRT]|T[IOX]|U[CNS]|WO\
|X[DF])[A-Z0-9]*
extern int errno;
#define errno errno
#define EDOM 33
#define ERANGE 34
#define EILSEQ 84
#pragma fpbound only_if 0
#define __set_errno(code) (errno = (code))
