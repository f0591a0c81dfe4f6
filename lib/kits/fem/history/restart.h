/* A history's latest step, to and from a checkpoint. */
#pragma once
#include "kits/fem/history/record.h"

stbddc_status fem_history_save(stbddc_fem_history *history, const char *path);

/* Sets the history's step, time, state and amounts of heat. */
stbddc_status fem_history_restore(stbddc_fem_history *history, const char *path);
