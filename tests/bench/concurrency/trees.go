// 64 goroutines each build and count n unshared trees of depth 14.
package main

import (
	"fmt"
	"os"
	"strconv"
)

// A leaf is nil.
type node struct{ left, right *node }

func build(depth int) *node {
	if depth == 0 {
		return nil
	}
	return &node{build(depth - 1), build(depth - 1)}
}

func count(tree *node) int {
	if tree == nil {
		return 1
	}
	return 1 + count(tree.left) + count(tree.right)
}

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	results := make(chan int, 64)
	for i := 0; i < 64; i++ {
		go func() {
			nodes := 0
			for round := 0; round < n; round++ {
				nodes += count(build(14))
			}
			results <- nodes
		}()
	}
	sum := 0
	for i := 0; i < 64; i++ {
		sum += <-results
	}
	fmt.Println(sum)
}
