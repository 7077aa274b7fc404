// n goroutines wait at one gate, which opens once all have arrived.
package main

import (
	"fmt"
	"os"
	"strconv"
	"sync"
)

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	gate := make(chan struct{})
	var arrived, left sync.WaitGroup
	arrived.Add(n)
	left.Add(n)
	for i := 0; i < n; i++ {
		go func() {
			arrived.Done()
			<-gate
			left.Done()
		}()
	}
	arrived.Wait()
	close(gate)
	left.Wait()
	fmt.Println(n)
}
