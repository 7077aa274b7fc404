// A hundred producers send n integers each to one consumer, over a channel of capacity 256.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	channel := make(chan int, 256)
	for producer := 0; producer < 100; producer++ {
		go func() {
			for i := 0; i < n; i++ {
				channel <- i
			}
		}()
	}
	sum := 0
	for i := 0; i < 100*n; i++ {
		sum += <-channel
	}
	fmt.Println(sum)
}
