#pragma once
#include <stbddc.h>
#include <stdbool.h>

struct stbddc_context {
  bool has_message;
};
