#include "lang/syntax/advice.h"

#include <string.h>
#include <utf8proc.h>

static const struct {
  const char *name;
  const char *words; // its keywords, functions and types, each between spaces
} features[] = {
    [HD_FEATURE_NONE] = {"", ""},
    [HD_FEATURE_XML] = {"XML", " Xml XmlItem stringToXml intToXml floatToXml "},
    [HD_FEATURE_FORMLETS] = {"formlets", " formlet yields Formlet "},
    [HD_FEATURE_PAGES] = {"pages", " page Page addRoute servePages "},
    [HD_FEATURE_DATABASES] = {"databases and queries",
                              " database table query insert update delete asList <-- Database "
                              "TableHandle TemporalTable "},
    [HD_FEATURE_LENSES] = {"lenses",
                           " lens lensdrop lensselect lensjoin lensget lensput lenscheck Lens "},
    [HD_FEATURE_SESSIONS] = {"session types", " offer select try raise End EndBang EndQuery AP "},
    [HD_FEATURE_LINEARITY] = {"linear types and `linfun`", " linfun lindo "},
    [HD_FEATURE_REGEXES] = {"regular-expression literals", " =~ Regex "},
    [HD_FEATURE_ALIEN] = {"`alien` declarations", " alien "},
    [HD_FEATURE_LOCATIONS] = {"`client` and `server` annotations",
                              " client server spawnClient spawnAt spawnAngelAt "},
    [HD_FEATURE_ESCAPE] = {"`escape`", " escape "},
};

static const struct {
  const char *words, *hint;
} habits[] = {
    {" let val const ", "a variable is declared as `var x = 1;`"},
    {" def fn func function lambda ", "a function is written `fun name(x) { ... }`"},
    {" return ", "there is no `return`: a block gives the value of its last expression"},
    {" match ", "matching is written `switch (e) { case p -> ... }`"},
    {" then elif ", "a choice is written `if (a) x else if (b) y else z`"},
    {" while loop ", "to repeat, use a recursive function, `iter` or `for (x <- xs) ...`"},
    {" type data enum struct ", "a type is declared as `typename Name = ...;`"},
    {" perform ", "an operation is performed as `do Op(x)`"},
    {" try catch throw raise ", "`error(message)` fails, and `attempt(fun() { ... })` catches"},
    {" null nil none nothing just ", "a value that may be missing is `Nothing` or `Just(x)`"},
    {" != /= !== ", "\"not equal\" is `<>`"},
    {" === ", "equality is `==`"},
    {" ** ", "a power is written `a ^ b`"},
    {" += -= *= ", "variables cannot change; `var x = x + 1;` declares a new one"},
    {" // /* /** /// -- ", "a comment starts with `#` and runs to the end of the line"},
    {" ==. <>. <. <=. >. >=. ", "comparisons work at any type, and have no dot"},
    {" Integer Nat ", "whole numbers have the type `Int`"},
    {" Double ", "fractional numbers have the type `Float`"},
    {" Boolean ", "`true` and `false` have the type `Bool`"},
    {" Unit Void ", "the unit type is written `()`"},
    {" Option ", "a value that may be missing has the type `Maybe(a)`"},
};

const char *hd_feature_name(hd_feature feature) { return features[feature].name; }

static bool is_among(const char *words, const char *word, size_t length) {
  for (const char *at = words; *at && at[1]; at = strchr(at + 1, ' '))
    if (strncmp(at + 1, word, length) == 0 && at[length + 1] == ' ') return true;
  return false;
}

static hd_feature feature_of(const char *word, size_t length) {
  for (size_t i = 0; i < HD_COUNT(features); i++)
    if (is_among(features[i].words, word, length)) return i;
  return HD_FEATURE_NONE;
}

static const char *habit_of(const char *word, size_t length) {
  for (size_t i = 0; i < HD_COUNT(habits); i++)
    if (is_among(habits[i].words, word, length)) return habits[i].hint;
  return NULL;
}

static hd_feature feature_of_token(hd_token token) {
  return feature_of(hd_token_text(token), hd_token_length(token));
}

static const char *habit_of_token(hd_token token) {
  return habit_of(hd_token_text(token), hd_token_length(token));
}

// Expressions

// `<p>`, `<br/>`, `<a href=` or `<#>`.
static bool is_element(hd_token token) {
  if (hd_token_is(token, "<!--")) return true;
  if (!hd_token_is(token, "<")) return false;
  if (strncmp(hd_token_text(token), "<#>", 3) == 0) return true;
  hd_token name = hd_token_after(token);
  if (name.span.start != token.span.end || name.kind != HD_TOKEN_NAME) return false;
  hd_token next = hd_token_after(name);
  return next.kind == HD_TOKEN_NAME || *hd_token_text(next) == '>' ||
         strncmp(hd_token_text(next), "/>", 2) == 0;
}

// `(x <-- table)`
static bool is_table_generator(hd_token token) {
  return token.kind == HD_TOKEN_OPEN_PAREN &&
         hd_token_is(hd_token_after(hd_token_after(token)), "<--");
}

hd_feature hd_advise_on_expression(hd_token token) {
  const char *text = hd_token_text(token);
  if (token.kind == HD_TOKEN_OPERATOR) {
    if (strncmp(text, "=~", 2) == 0) return HD_FEATURE_REGEXES;
    return is_element(token) ? HD_FEATURE_XML : HD_FEATURE_NONE;
  }
  if (hd_token_is(token, "page") || hd_token_is(token, "formlet"))
    return is_element(hd_token_after(token)) ? feature_of_token(token) : HD_FEATURE_NONE;
  if (hd_token_is(token, "update") || hd_token_is(token, "delete"))
    return is_table_generator(hd_token_after(token)) ? HD_FEATURE_DATABASES : HD_FEATURE_NONE;
  return HD_FEATURE_NONE;
}

// Characters

static const struct {
  int32_t first, last;
  const char *name, *hint;
} characters[] = {
    {0x201C, 0x201F, "a curly quote", "a string goes in straight quotes: \"text\""},
    {0x2018, 0x201B, "a curly quote", "a character goes in straight quotes: 'c'"},
    {0x00A0, 0x00A0, "a non-breaking space", "use an ordinary space"},
    {0x202F, 0x202F, "a narrow non-breaking space", "use an ordinary space"},
    {0x2000, 0x200A, "a typographic space", "use an ordinary space"},
    {0x3000, 0x3000, "an ideographic space", "use an ordinary space"},
    {0x200B, 0x200F, "an invisible character", "delete it"},
    {0xFEFF, 0xFEFF, "a byte-order mark", "it belongs only at the start of a file: delete it"},
    {0x2010, 0x2015, "a typographic dash", "use `-`"},
    {0x2212, 0x2212, "a typographic minus", "use `-`"},
    {0x2026, 0x2026, "an ellipsis", "a range is written `[1 .. 5]`"},
    {0x2192, 0x2192, "an arrow", "use `->`"},
    {0x21D2, 0x21D2, "an arrow", "use `=>`"},
    {0x0001, 0x001F, "a control character", "delete it"},
    {0x007F, 0x009F, "a control character", "delete it"},
    {0x0080, 0x10FFFF, "a character", "only strings and comments may go beyond ASCII"},
};

static void report_stray(hd_diagnostics *diagnostics, hd_token token) {
  int32_t code = 0;
  utf8proc_iterate((const uint8_t *)hd_token_text(token), hd_token_length(token), &code);
  for (size_t i = 0; i < HD_COUNT(characters); i++) {
    if (code < characters[i].first || code > characters[i].last) continue;
    hd_report_error(diagnostics, token.span, "%s (U+%04X) cannot stand here", characters[i].name,
                    (unsigned)code);
    hd_report_hint(diagnostics, "%s", characters[i].hint);
    return;
  }
  if (code == '\'')
    hd_report_error(diagnostics, token.span, "this character literal is never closed");
  else
    hd_report_error(diagnostics, token.span, "`%c` has no meaning here", code);
}

// Tokens

static bool is_on_one_line(hd_token first, hd_token second) {
  return !memchr(hd_token_text(first), '\n', second.span.start - first.span.start);
}

static hd_token first_on_line(hd_token token) {
  const hd_source *source = token.span.source;
  return hd_lex(source,
                hd_source_line(source, hd_source_locate(source, token.span.start).line).start);
}

// The word before the `(` that `closer` closes, as in `offer (c) {`, or else `closer`.
static hd_token word_before_group(hd_token closer) {
  hd_token words[16];
  size_t depth = 0;
  hd_token previous = closer;
  for (hd_token token = first_on_line(closer); token.span.start < closer.span.start;
       previous = token, token = hd_token_after(token)) {
    if (token.kind == HD_TOKEN_OPEN_PAREN) words[depth++ % HD_COUNT(words)] = previous;
    if (token.kind == HD_TOKEN_CLOSE_PAREN && depth) depth--;
  }
  return depth ? words[(depth - 1) % HD_COUNT(words)] : closer;
}

static bool report_word(hd_diagnostics *diagnostics, hd_token word) {
  if (word.kind != HD_TOKEN_NAME && word.kind != HD_TOKEN_OPERATOR) return false;
  hd_feature feature = feature_of_token(word);
  const char *habit = habit_of_token(word);
  if (feature)
    hd_report_error(diagnostics, word.span, HD_LEFT_OUT, hd_feature_name(feature));
  else if (habit)
    hd_report_error(diagnostics, word.span, "`%.*s` is not part of the language",
                    hd_token_length(word), hd_token_text(word));
  if (habit) hd_report_hint(diagnostics, "%s", habit);
  return feature || habit;
}

static bool could_follow_keyword(hd_token token) {
  return (token.kind >= HD_TOKEN_NAME && token.kind <= HD_TOKEN_STRING_PART) ||
         token.kind == HD_TOKEN_OPEN_BRACE || token.kind == HD_TOKEN_OPEN_BRACKET;
}

// Such a comment reads as an operator and operands, until some word of it cannot be one.
static bool report_foreign_comment(hd_diagnostics *diagnostics, hd_token found) {
  bool starts_statement = true;
  for (hd_token token = first_on_line(found); token.span.start < found.span.start;
       token = hd_token_after(token)) {
    const char *text = hd_token_text(token);
    if (starts_statement && text[0] == '/' && (text[1] == '/' || text[1] == '*'))
      return report_word(diagnostics, token);
    starts_statement = strchr(";{},", *text);
  }
  return false;
}

// A string with no closing quote ends at the opening quote of the next one, whose text follows.
static bool report_runaway_string(hd_diagnostics *diagnostics, hd_token string, hd_token found) {
  if (string.kind != HD_TOKEN_STRING || found.span.start != string.span.end ||
      is_on_one_line(string, found) || strchr(")]},;", *hd_token_text(found)))
    return false;
  hd_report_error(diagnostics, string.span, "this string is not closed on its line");
  hd_report_note(diagnostics, (hd_span){string.span.source, string.span.end - 1, string.span.end},
                 "so it runs on to here");
  return true;
}

bool hd_advise_on_token(hd_diagnostics *diagnostics, hd_token previous, hd_token found) {
  if (report_foreign_comment(diagnostics, found) ||
      report_runaway_string(diagnostics, previous, found))
    return true;
  if (found.kind == HD_TOKEN_STRAY) {
    report_stray(diagnostics, found);
    return true;
  }
  if (found.kind == HD_TOKEN_UNCLOSED) {
    found.span.end = found.span.start + 1;
    hd_report_error(diagnostics, found.span, "this string is never closed");
    return true;
  }
  if (hd_token_is(found, "<--") || hd_token_is(found, "then"))
    return report_word(diagnostics, found);
  if (previous.kind == HD_TOKEN_CLOSE_PAREN && found.kind == HD_TOKEN_OPEN_BRACE)
    return report_word(diagnostics, word_before_group(previous));
  if (found.kind == HD_TOKEN_NAME && feature_of_token(found) == HD_FEATURE_LOCATIONS &&
      hd_token_after(found).kind == HD_TOKEN_OPEN_BRACE)
    return report_word(diagnostics, found);
  return could_follow_keyword(found) && is_on_one_line(previous, found) &&
         report_word(diagnostics, previous);
}

static bool follows_brace(hd_token token) {
  const char *at = hd_token_text(token);
  while (at > token.span.source->text && at[-1] == ' ') at--;
  return at > token.span.source->text && at[-1] == '{';
}

static const char *hint_after_operand(hd_token previous, hd_token found) {
  bool is_after_name = previous.kind == HD_TOKEN_NAME;
  if (!is_on_one_line(previous, found)) return NULL;
  if (found.kind == HD_TOKEN_PERCENT) return "a remainder is written `mod(a, b)`";
  if (found.kind == HD_TOKEN_OPEN_BRACKET && is_after_name && found.span.start == previous.span.end)
    return "an item of a list is written `xs !! i`";
  if (hd_token_is(found, "<-")) return "to compare with a negative number, write `x < -1`";
  if (hd_token_is(found, "=") && is_after_name)
    return follows_brace(previous)
               ? "a record has round brackets, as in `(x=1)`; a variable is declared with `var`"
               : "variables cannot change: `var x = 1;` declares one, and `x == 1` compares";
  if (is_after_name && could_follow_keyword(found) && found.kind != HD_TOKEN_OPEN_BRACE)
    return "a function's arguments go in brackets, with commas, as in `f(x, y)`";
  return NULL;
}

bool hd_advise_after_operand(hd_diagnostics *diagnostics, hd_token previous, hd_token found) {
  const char *hint = hint_after_operand(previous, found);
  if (hint) hd_report_hint(diagnostics, "%s", hint);
  return hint;
}

bool hd_advise_on_name(hd_diagnostics *diagnostics, hd_symbol name) {
  const char *habit = habit_of(hd_symbol_text(name), hd_symbol_length(name));
  hd_feature feature = feature_of(hd_symbol_text(name), hd_symbol_length(name));
  if (feature) hd_report_hint(diagnostics, HD_LEFT_OUT, hd_feature_name(feature));
  if (habit) hd_report_hint(diagnostics, "%s", habit);
  return feature || habit;
}
