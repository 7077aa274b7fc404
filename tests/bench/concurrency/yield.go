// A thousand goroutines yield n times each, and count their turns.
package main

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
)

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	results := make(chan int, 1000)
	for i := 0; i < 1000; i++ {
		go func() {
			turns := 0
			for ; turns < n; turns++ {
				runtime.Gosched()
			}
			results <- turns
		}()
	}
	sum := 0
	for i := 0; i < 1000; i++ {
		sum += <-results
	}
	fmt.Println(sum)
}
