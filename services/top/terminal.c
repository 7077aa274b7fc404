#include "services/top/terminal.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

enum { ESCAPE = 0x1B, SEQUENCE_MILLISECONDS = 30, USUAL_WIDTH = 80, USUAL_HEIGHT = 24 };

static struct termios found_settings;
static volatile sig_atomic_t must_end, must_suspend;

static void on_signal(int number) {
  if (number == SIGTSTP)
    must_suspend = true;
  else if (number != SIGWINCH)
    must_end = true;
}

static void send_text(const char *text) {
  fputs(text, stdout);
  fflush(stdout);
}

bool hd_terminal_is_usable(void) {
  const char *kind = getenv("TERM");
  return isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
}

// The other screen, with no cursor and no wrapping.
void hd_terminal_enter(void) {
  static const int heeded[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH};
  for (size_t i = 0; i < HD_COUNT(heeded); i++)
    sigaction(heeded[i], &(struct sigaction){.sa_handler = on_signal}, NULL);
  tcgetattr(STDIN_FILENO, &found_settings);
  struct termios settings = found_settings;
  settings.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  tcsetattr(STDIN_FILENO, TCSANOW, &settings);
  send_text("\033[?1049h\033[?25l\033[?7l");
}

void hd_terminal_leave(void) {
  send_text("\033[?7h\033[?25h\033[?1049l");
  tcsetattr(STDIN_FILENO, TCSANOW, &found_settings);
}

static int next_byte(int milliseconds) {
  unsigned char byte;
  if (poll(&(struct pollfd){STDIN_FILENO, POLLIN}, 1, milliseconds) <= 0) return HD_KEY_NONE;
  return read(STDIN_FILENO, &byte, 1) == 1 ? byte : HD_KEY_END;
}

// After an escape: `[` or `O`, any digits and semicolons, and a last byte.
static int read_sequence(void) {
  int byte = next_byte(SEQUENCE_MILLISECONDS);
  if (byte != '[' && byte != 'O') return ESCAPE;
  int first = byte = next_byte(SEQUENCE_MILLISECONDS);
  while ((byte >= '0' && byte <= '9') || byte == ';') byte = next_byte(SEQUENCE_MILLISECONDS);
  switch (byte == '~' ? first : byte) {
  case 'A': return HD_KEY_UP;
  case 'B': return HD_KEY_DOWN;
  case '5': return HD_KEY_PAGE_UP;
  case '6': return HD_KEY_PAGE_DOWN;
  case '1':
  case 'H': return HD_KEY_HOME;
  default: return HD_KEY_NONE;
  }
}

int hd_terminal_key(int milliseconds) {
  int byte = must_end || must_suspend ? HD_KEY_NONE : next_byte(milliseconds);
  if (must_suspend) {
    must_suspend = false;
    hd_terminal_leave();
    raise(SIGSTOP);
    hd_terminal_enter();
  }
  return must_end ? HD_KEY_END : byte == ESCAPE ? read_sequence() : byte;
}

hd_screen hd_screen_begin(void) {
  struct winsize size = {0};
  ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
  return (hd_screen){size.ws_col ? size.ws_col : USUAL_WIDTH,
                     size.ws_row ? size.ws_row : USUAL_HEIGHT};
}

// Every cell is written over, and none is cleared first, so nothing flickers.
static void put_line(hd_screen *screen, const char *text, bool is_marked) {
  hd_buffer_format(&screen->text, "\033[%d;1H%s", ++screen->lines, is_marked ? "\033[7m" : "");
  int column = 0;
  for (; *text && *text != '\n'; text++) {
    bool starts_character = ((unsigned char)*text & 0xC0) != 0x80;
    if (starts_character && column == screen->width) break;
    column += starts_character;
    hd_buffer_put(&screen->text, *text);
  }
  hd_buffer_format(&screen->text, "%*s\033[m", screen->width - column, "");
}

void hd_screen_line(hd_screen *screen, const char *text, bool is_marked) {
  if (screen->lines < screen->height - 1) put_line(screen, text, is_marked);
}

void hd_screen_show(hd_screen *screen, const char *last_line) {
  while (screen->lines < screen->height - 1) put_line(screen, "", false);
  put_line(screen, last_line, false);
  send_text(hd_buffer_text(&screen->text));
  hd_buffer_free(&screen->text);
}
