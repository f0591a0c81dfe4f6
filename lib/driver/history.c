#include "driver/history.h"

stbddc_status history_note(Runtime *rt, History *history, const Options *options, const Window *window, int64_t steps)
{
  if (history->count + steps > history->capacity) {
    SCOPED PastStep *longer = NULL;
    ALLOCATE(rt, longer, 2 * (history->count + steps));
    if (history->count) memcpy(longer, history->steps, history->count * sizeof *longer);
    SWAP(history->steps, longer);
    history->capacity = 2 * (history->count + steps);
  }
  for (int64_t step = 0; step < steps; step++)
    history->steps[history->count + step] =
        (PastStep){moment_of_step(window, step).time, window_step_size(window, step)};
  if (history->count) return STBDDC_OK;
  history->steps_before = window->steps_before;
  history->start = window->start;
  history->is_graded = window->sizes;
  history->is_controlled = window->is_controlled;
  history->theta = option_real(options, OPTION_THETA);
  return options_get_text(rt, options, "scheme", history->scheme, sizeof history->scheme);
}
