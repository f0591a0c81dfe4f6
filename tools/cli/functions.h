/* The functions that expressions have beyond muparser's own: floor, ceil, mod and table. */
#ifndef STBDDC_TOOLS_FUNCTIONS_H
#define STBDDC_TOOLS_FUNCTIONS_H

#include <muParserDLL.h>

void functions_define(muParserHandle_t parser);

/* What was wrong with a table that this thread has evaluated since the last call, or NULL. Such a table gives NaN. */
const char *functions_take_fault(void);

#endif
