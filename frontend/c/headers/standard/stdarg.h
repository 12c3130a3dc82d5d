/* Variable arguments are not supported. */
#pragma fpbound may_define _STDARG_H va_(arg|copy|end|start)
#pragma fpbound only_if 0
#include <stddef.h>
