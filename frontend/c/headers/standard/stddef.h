/* With the types of the headers that need it. */
#pragma fpbound may_define offsetof
typedef unsigned long size_t;
typedef long ptrdiff_t, time_t, clock_t;
typedef int wchar_t;
typedef struct __file FILE;
typedef struct { unsigned __offsets[2]; void *__areas[2]; } va_list[1];
#define NULL ((void *)0)
#pragma fpbound only_if 0
#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX __INT_MAX__
