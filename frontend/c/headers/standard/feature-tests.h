/* What glibc makes of the feature-test macros, at the first of its headers.

   Our headers use two pragmas. After `only_if CONDITION`, if the condition is false, the real header
   defines nothing: ours still serve the code, but #if does not see them and the user's own win.
   `may_define PATTERN...` lists the macros that the real header may have and ours lacks. */
#ifndef __FPBOUND_FEATURES
#define __FPBOUND_FEATURES
#if defined _GNU_SOURCE
#define __FPBOUND_GNU 1
#endif
#if __FPBOUND_GNU || defined _DEFAULT_SOURCE || defined _BSD_SOURCE || defined _SVID_SOURCE \
    || !(defined __STRICT_ANSI__ || defined _ISOC99_SOURCE || defined _ISOC11_SOURCE \
         || defined _ISOC2X_SOURCE || defined _POSIX_SOURCE || defined _POSIX_C_SOURCE \
         || defined _XOPEN_SOURCE)
#define __FPBOUND_MISC 1
#endif
#if __FPBOUND_GNU || defined _XOPEN_SOURCE
#define __FPBOUND_XOPEN 1
#endif
#if __FPBOUND_GNU || defined _ISOC11_SOURCE || defined _ISOC2X_SOURCE || __STDC_VERSION__ >= 201112
#define __FPBOUND_C11 1
#endif
#if __FPBOUND_C11 || __FPBOUND_MISC || defined _ISOC99_SOURCE || __STDC_VERSION__ >= 199901 \
    || _POSIX_C_SOURCE + 0 >= 200112 || _XOPEN_SOURCE + 0 >= 600
#define __FPBOUND_C99 1
#endif
#endif
#pragma fpbound may_define _FEATURES_H _SYS_CDEFS_H
