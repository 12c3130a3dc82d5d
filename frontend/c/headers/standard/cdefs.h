/* Also included as: sys/cdefs.h features.h */
#include <feature-tests.h>
#pragma fpbound only_if 0
#define __P(parameters) parameters
#define __BEGIN_DECLS
#define __END_DECLS
#define __THROW
#define __unused
#define __FBSDID(text)
#define __RCSID(text)
