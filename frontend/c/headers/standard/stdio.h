/* Also included as: string.h memory.h time.h unistd.h */
#include <stddef.h>
#include <feature-tests.h>
#pragma fpbound may_define _(STDIO|STRINGS?|MEMORY|TIME|UNISTD)_H BUFSIZ EOF (FILENAME|FOPEN|TMP)_MAX \
    L_(ctermid|cuserid|tmpnam|INCR|SET|XTND) P_tmpdir (SEEK|RENAME|CLOSE_RANGE|ADJ|MOD|STA|CLOCK)_[A-Z_]+ \
    std(in|out|err) strn?dupa CLOCKS_PER_SEC CLK_TCK TIME_UTC TIMER_ABSTIME [FRWX]_OK F_(U|T)?LOCK F_TEST \
    STD(IN|OUT|ERR)_FILENO TEMP_FAILURE_RETRY f(read|write)_unlocked
