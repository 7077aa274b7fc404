// The terminal, taken over by a full-screen program: single keys in, whole screens out. It is put
// back as it was on leaving, on a signal that ends the program, and while that is suspended.
#pragma once

#include "runtime/buffer.h"

#include <stdbool.h>

// Any other key is its byte.
typedef enum hd_key {
  HD_KEY_NONE = 256, // the time is up, or the screen needs drawing again
  HD_KEY_END,        // of the input, or a signal to quit
  HD_KEY_UP,
  HD_KEY_DOWN,
  HD_KEY_PAGE_UP,
  HD_KEY_PAGE_DOWN,
  HD_KEY_HOME,
} hd_key;

typedef struct hd_screen {
  int width, height;
  int lines; // so far
  hd_buffer text;
} hd_screen;

bool hd_terminal_is_usable(void);
void hd_terminal_enter(void);
void hd_terminal_leave(void);
int hd_terminal_key(int milliseconds);

hd_screen hd_screen_begin(void); // of the terminal's present size
// The next line, up to the text's first line end, and cut to the width.
void hd_screen_line(hd_screen *screen, const char *text, bool is_marked);
void hd_screen_show(hd_screen *screen, const char *last_line); // and frees it
