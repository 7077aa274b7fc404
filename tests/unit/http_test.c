// Messages that have been damaged at random, read whole and read in pieces. `http_test COUNT` tries
// so many.
#include "tests/unit/unit.h"

#include "sched/seam.h"
#include "services/http/message.h"

#include <string.h>

enum { HEAD_LIMIT = 120, BODY_LIMIT = 24, LONGEST = 400 };

static size_t trials = 200000;

static const struct {
  hd_http_kind kind;
  const char *text, *body;
} samples[] = {
    {HD_HTTP_REQUEST, "GET /a?b=c HTTP/1.1\r\nHost: h\r\nEmpty:\r\nA:  b c \r\n\r\n", ""},
    {HD_HTTP_REQUEST, "\r\nPUT http://h/ HTTP/1.0\r\nContent-Length: 4\r\n\r\n\n a\r", "\n a\r"},
    {HD_HTTP_REQUEST,
     "POST / HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n"
     "2;a=b\r\n a\r\n3\r\nbcd\r\n0\r\nA: b\r\n\r\n",
     " abcd"},
    {HD_HTTP_REQUEST,
     "POST / HTTP/1.1\r\nHost: h\r\nConnection: upgrade\r\nUpgrade: x\r\nContent-Length: "
     "1\r\n\r\na",
     "a"},
    {HD_HTTP_REPLY, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n",
     "a"},
    {HD_HTTP_REPLY, "HTTP/1.0 200\r\nA: b\r\n\r\nto the end", "to the end"},
    {HD_HTTP_REPLY_TO_HEAD, "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n", ""},
};

// Gives how many bytes it used. Each piece is a block of its own, so a sanitizer sees an overrun.
static size_t read_message(hd_http_message *message, hd_http_kind kind, const char *text,
                           size_t length, size_t piece) {
  hd_http_message_init(message, kind, HEAD_LIMIT, BODY_LIMIT);
  size_t used = 0;
  while (used < length && !hd_http_message_is_over(message)) {
    size_t count = piece < length - used ? piece : length - used;
    char *copy = memcpy(hd_memory_allocate(count), text + used, count);
    used += hd_http_message_feed(message, copy, count);
    free(copy);
  }
  hd_http_message_end(message);
  return used;
}

HD_TEST(a_sound_message_is_read_in_pieces_of_any_size) {
  for (size_t i = 0; i < HD_COUNT(samples); i++)
    for (size_t length = strlen(samples[i].text), piece = 1; piece <= length; piece++) {
      hd_http_message message;
      assert_int_equal(read_message(&message, samples[i].kind, samples[i].text, length, piece),
                       length);
      assert_int_equal(message.stage, HD_HTTP_WHOLE);
      assert_string_equal(hd_buffer_text(&message.body), samples[i].body);
      hd_http_message_free(&message);
    }
}

// Replaces a few bytes by a word that matters to the protocol, or by any byte.
static size_t damage(hd_seam *chance, char *text, size_t length) {
  static const char *const words[] = {"",
                                      "\r",
                                      "\n",
                                      "\r\n",
                                      " ",
                                      "\t",
                                      ":",
                                      ";",
                                      ",",
                                      "\"",
                                      "0",
                                      "f",
                                      "99",
                                      "chunked",
                                      "Content-Length: 2\r\n",
                                      "Transfer-Encoding: chunked\r\n",
                                      "Connection: close\r\n"};
  char byte = (char)hd_seam_below(chance, 256);
  size_t choice = hd_seam_below(chance, HD_COUNT(words) + 2);
  size_t added = choice < HD_COUNT(words) ? strlen(words[choice]) : 1;
  size_t at = hd_seam_below(chance, length - 2);
  size_t removed = hd_seam_below(chance, 3);
  memmove(text + at + added, text + at + removed, length - at - removed);
  memcpy(text + at, choice < HD_COUNT(words) ? words[choice] : &byte, added);
  return length + added - removed;
}

static void assert_well_formed(hd_http_message *message) {
  size_t strings = 0;
  for (size_t i = 0; i < message->head.length; i++) {
    assert_true(message->head.bytes[i] != '\r' && message->head.bytes[i] != '\n');
    strings += !message->head.bytes[i];
  }
  assert_int_equal(strings % 2, 1);
  assert_int_equal(message->head.bytes[message->head.length - 1], '\0');
  assert_in_range(message->head.length, 1, HEAD_LIMIT);
  assert_in_range(message->body.length, 0, BODY_LIMIT);
}

static void assert_same_text(hd_buffer *left, hd_buffer *right) {
  assert_int_equal(left->length, right->length);
  assert_memory_equal(hd_buffer_text(left), hd_buffer_text(right), left->length);
}

// Gives whether it was accepted.
static bool read_both_ways(hd_http_kind kind, const char *text, size_t length, size_t piece) {
  hd_http_message whole;
  hd_http_message split;
  size_t used_whole = read_message(&whole, kind, text, length, length);
  size_t used_split = read_message(&split, kind, text, length, piece);
  if (whole.stage != split.stage) fail_msg("in pieces of %zu: %.*s", piece, (int)length, text);
  bool is_accepted = whole.stage == HD_HTTP_WHOLE;
  if (is_accepted) {
    assert_well_formed(&whole);
    assert_int_equal(used_whole, used_split);
    assert_int_equal(whole.keeps_alive, split.keeps_alive);
    assert_same_text(&whole.head, &split.head);
    assert_same_text(&whole.body, &split.body);
  }
  hd_http_message_free(&whole);
  hd_http_message_free(&split);
  return is_accepted;
}

HD_TEST(how_a_damaged_message_is_cut_up_never_changes_its_meaning) {
  hd_seam chance = hd_seam_simulated(1);
  size_t accepted = 0;
  for (size_t trial = 0; trial < trials; trial++) {
    size_t sample = trial % HD_COUNT(samples);
    char text[LONGEST];
    size_t length = strlen(samples[sample].text);
    memcpy(text, samples[sample].text, length);
    for (size_t left = 1 + hd_seam_below(&chance, 4); left; left--)
      length = damage(&chance, text, length);
    accepted += read_both_ways(samples[sample].kind, text, length, 1 + hd_seam_below(&chance, 8));
  }
  assert_in_range(accepted, trials / 50, trials / 2);
}

int main(int argc, char **argv) {
  if (argc > 1) trials = strtoull(argv[1], NULL, 10);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_sound_message_is_read_in_pieces_of_any_size),
      cmocka_unit_test(how_a_damaged_message_is_cut_up_never_changes_its_meaning),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
