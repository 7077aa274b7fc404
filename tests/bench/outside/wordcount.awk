# docs/examples/wordcount.hd, for text in ASCII.
{ for (i = 1; i <= NF; i++) tokens[$i]++ }

END {
  for (token in tokens) {
    word = tolower(token)
    gsub(/^[^a-z0-9]+|[^a-z0-9]+$/, "", word)
    if (word != "") counts[word] += tokens[token]
  }
  for (word in counts) {
    count = counts[word]
    total += count
    different++
    for (i = 10; i > 0 && (count > most[i] || (count == most[i] && word < best[i])); i--) {
      most[i + 1] = most[i]; best[i + 1] = best[i]
      most[i] = count; best[i] = word
    }
  }
  for (i = 1; i <= 10 && most[i]; i++) printf "%10d  %s\n", most[i], best[i]
  printf "%d words, %d different\n", total, different
}
