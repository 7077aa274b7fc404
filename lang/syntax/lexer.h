// The lexer: a function from a place in a source to the next token. It keeps no state and reports
// nothing, so the parser may look ahead, or take `|` off the front of `|-` and lex again from
// there. Any thread may call it.
#pragma once

#include "runtime/source.h"

// Words such as `open`, `prefix` and `forall` are names, which the parser knows by their place.
#define HD_KEYWORDS(X)                                                                             \
  X(AS, "as")                                                                                      \
  X(CASE, "case")                                                                                  \
  X(DO, "do")                                                                                      \
  X(EFFECTNAME, "effectname")                                                                      \
  X(ELSE, "else")                                                                                  \
  X(FALSE, "false")                                                                                \
  X(FOR, "for")                                                                                    \
  X(FUN, "fun")                                                                                    \
  X(HANDLE, "handle")                                                                              \
  X(IF, "if")                                                                                      \
  X(OP, "op")                                                                                      \
  X(ORDERBY, "orderby")                                                                            \
  X(RECEIVE, "receive")                                                                            \
  X(SHALLOWHANDLE, "shallowhandle")                                                                \
  X(SIG, "sig")                                                                                    \
  X(SPAWN, "spawn")                                                                                \
  X(SPAWN_ANGEL, "spawnAngel")                                                                     \
  X(SPAWN_WAIT, "spawnWait")                                                                       \
  X(SWITCH, "switch")                                                                              \
  X(TRUE, "true")                                                                                  \
  X(TYPENAME, "typename")                                                                          \
  X(VAR, "var")                                                                                    \
  X(WHERE, "where")                                                                                \
  X(WITH, "with")

#define HD_KEYWORD_CONSTANT(name, text) HD_TOKEN_##name,
typedef enum hd_token_kind {
  HD_TOKEN_END,
  HD_TOKEN_STRAY,    // a character that starts no token
  HD_TOKEN_UNCLOSED, // a string with no end
  HD_TOKEN_NAME,
  HD_TOKEN_CAPITAL, // a name that starts in upper case
  HD_TOKEN_WILDCARD,
  HD_TOKEN_INT, // these two take in any letters that follow, and so may be ill-formed
  HD_TOKEN_FLOAT,
  HD_TOKEN_CHAR,
  HD_TOKEN_STRING,      // up to and with its closing quote
  HD_TOKEN_STRING_PART, // up to and with a `\(`
  HD_TOKEN_OPERATOR,    // `=`, `|` and the arrows too
  HD_TOKEN_OPEN_PAREN,
  HD_TOKEN_CLOSE_PAREN,
  HD_TOKEN_OPEN_BRACKET,
  HD_TOKEN_CLOSE_BRACKET,
  HD_TOKEN_OPEN_BRACE,
  HD_TOKEN_CLOSE_BRACE,
  HD_TOKEN_COMMA,
  HD_TOKEN_SEMICOLON,
  HD_TOKEN_COLON,
  HD_TOKEN_CONS,
  HD_TOKEN_DOT,
  HD_TOKEN_DOTS,
  HD_TOKEN_TILDE,
  HD_TOKEN_PERCENT,
  HD_TOKEN_BACKTICK,
  HD_KEYWORDS(HD_KEYWORD_CONSTANT)
} hd_token_kind;
#undef HD_KEYWORD_CONSTANT

typedef struct hd_token {
  hd_token_kind kind;
  hd_span span;
} hd_token;

// The first token at or after `offset`.
hd_token hd_lex(const hd_source *source, uint32_t offset);
// A piece of a string. At `offset` is its opening quote, or the `)` that ends a splice.
hd_token hd_lex_string(const hd_source *source, uint32_t offset);

static inline bool hd_token_is_keyword(hd_token token) { return token.kind >= HD_TOKEN_AS; }
// The kind of each closing bracket follows that of its opening one.
static inline hd_token_kind hd_token_closer(hd_token opener) { return opener.kind + 1; }
static inline const char *hd_token_text(hd_token token) {
  return token.span.source->text + token.span.start;
}
static inline int hd_token_length(hd_token token) {
  return (int)(token.span.end - token.span.start);
}
static inline hd_token hd_token_after(hd_token token) {
  return hd_lex(token.span.source, token.span.end);
}
bool hd_token_is(hd_token token, const char *text); // of any kind, with exactly this text
hd_symbol hd_token_symbol(hd_token token);
