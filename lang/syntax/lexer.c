#include "lang/syntax/lexer.h"

#include <string.h>

#define KEYWORD_ENTRY(name, text) {text, sizeof(text) - 1, HD_TOKEN_##name},
static const struct {
  const char *text;
  uint32_t length;
  hd_token_kind kind;
} keywords[] = {HD_KEYWORDS(KEYWORD_ENTRY)};

// Not those of <ctype.h>, which follow the locale.
static bool is_digit(char c) { return c >= '0' && c <= '9'; }
static bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
static bool is_letter(char c) { return is_capital(c) || (c >= 'a' && c <= 'z'); }
static bool is_word_part(char c) { return is_letter(c) || is_digit(c) || c == '_'; }
static bool is_operator_start(char c) { return c && strchr("!$&*+/<=>@\\^-|", c); }

static const char *skip_blanks(const char *at) {
  for (;; at++) {
    if (*at == '#') at = strchrnul(at, '\n');
    if (*at != ' ' && (*at < '\t' || *at > '\r')) return at;
  }
}

static hd_token_kind scan_word(const char *start, const char **end) {
  const char *at = start;
  while (is_word_part(*at) || *at == '\'') at++;
  *end = at;
  size_t length = at - start;
  if (is_capital(*start)) return HD_TOKEN_CAPITAL;
  if (length == 1 && *start == '_') return HD_TOKEN_WILDCARD;
  for (size_t i = 0; i < HD_COUNT(keywords); i++)
    if (keywords[i].length == length && keywords[i].text[0] == *start &&
        memcmp(keywords[i].text, start, length) == 0)
      return keywords[i].kind;
  return HD_TOKEN_NAME;
}

static const char *skip_digits(const char *at) {
  while (is_digit(*at) || *at == '_') at++;
  return at;
}

static bool is_exponent(const char *at) {
  return (*at == 'e' || *at == 'E') && is_digit(at[at[1] == '-' || at[1] == '+' ? 2 : 1]);
}

// `1.` is a float, but `1..5` is a range.
static hd_token_kind scan_number(const char *start, const char **end) {
  const char *whole = skip_digits(start);
  const char *at = whole;
  if (*at == '.' && at[1] != '.' &&
      (is_digit(at[1]) || is_exponent(at + 1) || !is_word_part(at[1])))
    at = skip_digits(at + 1);
  if (is_exponent(at)) at = skip_digits(at + 2);
  hd_token_kind kind = at == whole ? HD_TOKEN_INT : HD_TOKEN_FLOAT;
  while (is_word_part(*at)) at++;
  *end = at;
  return kind;
}

// Takes whatever is quoted on this line, so that 'text' can be told to use double quotes.
static hd_token_kind scan_char(const char *start, const char **end) {
  const char *at = start + 1;
  if (*at == '\n' && at[1] == '\'') at++;
  for (; *at && *at != '\'' && *at != '\n'; at++) at += *at == '\\' && at[1];
  *end = *at == '\'' ? at + 1 : start + 1;
  return *at == '\'' ? HD_TOKEN_CHAR : HD_TOKEN_STRAY;
}

static hd_token_kind scan_string(const char *start, const char **end) {
  const char *at = start + 1;
  for (; *at && *at != '"'; at++) {
    if (*at == '\\' && at[1] == '(') {
      *end = at + 2;
      return HD_TOKEN_STRING_PART;
    }
    at += *at == '\\' && at[1];
  }
  *end = *at ? at + 1 : at;
  return *at ? HD_TOKEN_STRING : HD_TOKEN_UNCLOSED;
}

static hd_token_kind scan_punctuation(const char *start, const char **end) {
  *end = start + 1;
  switch (*start) {
  case '(': return HD_TOKEN_OPEN_PAREN;
  case ')': return HD_TOKEN_CLOSE_PAREN;
  case '[': return HD_TOKEN_OPEN_BRACKET;
  case ']': return HD_TOKEN_CLOSE_BRACKET;
  case '{': return HD_TOKEN_OPEN_BRACE;
  case '}': return HD_TOKEN_CLOSE_BRACE;
  case ',': return HD_TOKEN_COMMA;
  case ';': return HD_TOKEN_SEMICOLON;
  case '~': return HD_TOKEN_TILDE;
  case '%': return HD_TOKEN_PERCENT;
  case '`': return HD_TOKEN_BACKTICK;
  case ':': *end += start[1] == ':'; return start[1] == ':' ? HD_TOKEN_CONS : HD_TOKEN_COLON;
  case '.': *end += start[1] == '.'; return start[1] == '.' ? HD_TOKEN_DOTS : HD_TOKEN_DOT;
  default: break;
  }
  if (is_operator_start(*start)) {
    while (is_operator_start(**end) || **end == '.') ++*end;
    return HD_TOKEN_OPERATOR;
  }
  while ((**end & 0xC0) == 0x80) ++*end;
  return HD_TOKEN_STRAY;
}

static hd_token_kind scan(const char *start, const char **end) {
  *end = start;
  if (!*start) return HD_TOKEN_END;
  if (is_digit(*start)) return scan_number(start, end);
  if (is_word_part(*start)) return scan_word(start, end);
  if (*start == '"') return scan_string(start, end);
  if (*start == '\'') return scan_char(start, end);
  return scan_punctuation(start, end);
}

hd_token hd_lex(const hd_source *source, uint32_t offset) {
  const char *start = skip_blanks(source->text + offset);
  const char *end = NULL;
  hd_token_kind kind = scan(start, &end);
  return (hd_token){kind, {source, start - source->text, end - source->text}};
}

hd_token hd_lex_string(const hd_source *source, uint32_t offset) {
  const char *end = NULL;
  hd_token_kind kind = scan_string(source->text + offset, &end);
  return (hd_token){kind, {source, offset, end - source->text}};
}

bool hd_token_is(hd_token token, const char *text) {
  size_t length = hd_token_length(token);
  return *hd_token_text(token) == *text && length == strlen(text) &&
         memcmp(hd_token_text(token), text, length) == 0;
}

hd_symbol hd_token_symbol(hd_token token) {
  return hd_symbol_intern(hd_token_text(token), hd_token_length(token));
}
