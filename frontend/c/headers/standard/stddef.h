/* With the types of the headers that need it. */
#pragma fpbound may_define offsetof
typedef unsigned long size_t;
typedef long ptrdiff_t, time_t, clock_t;
typedef int wchar_t;
typedef struct __file FILE;
typedef struct __va_list *va_list;
#define NULL ((void *)0)
#pragma fpbound only_if 0
#include <stdlib.h>
