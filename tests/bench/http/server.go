// Prints its port, and answers with 13 bytes. A request for /spin loops for ever.
package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
)

func main() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	http.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		io.WriteString(w, "Hello, world!")
	})
	http.HandleFunc("/spin", func(http.ResponseWriter, *http.Request) {
		for {
		}
	})
	log.Fatal(http.Serve(listener, nil))
}
