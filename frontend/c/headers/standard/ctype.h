/* Its functions are not known. */
#include <feature-tests.h>
#pragma fpbound may_define _CTYPE_H _?to(ascii|lower|upper)(_l)? \
    is(alnum|alpha|ascii|blank|cntrl|x?digit|graph|lower|print|punct|space|upper)(_l)?
#pragma fpbound only_if 0
#include <stddef.h>
