// A thousand goroutines pass one token n times, over channels of capacity 1.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func pass(id int, from <-chan int, to, done chan<- int) {
	for left := range from {
		if left == 0 {
			done <- id
			return
		}
		to <- left - 1
	}
}

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	first, done := make(chan int, 1), make(chan int, 1)
	from := first
	for id := 1; id <= 1000; id++ {
		to := first
		if id < 1000 {
			to = make(chan int, 1)
		}
		go pass(id, from, to, done)
		from = to
	}
	first <- n
	fmt.Println(<-done)
}
