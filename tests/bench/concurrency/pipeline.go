// n integers go through four stages that add 1, over channels of capacity 256.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func count(n int, to chan<- int) {
	for i := 0; i < n; i++ {
		to <- i
	}
	close(to)
}

func addOne(from <-chan int, to chan<- int) {
	for x := range from {
		to <- x + 1
	}
	close(to)
}

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	from := make(chan int, 256)
	go count(n, from)
	for stage := 0; stage < 4; stage++ {
		to := make(chan int, 256)
		go addOne(from, to)
		from = to
	}
	sum := 0
	for x := range from {
		sum += x
	}
	fmt.Println(sum)
}
