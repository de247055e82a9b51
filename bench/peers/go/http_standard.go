package main

import (
	"net"
	"net/http"
	"time"
)

const idleTimeout = 60 * time.Second

func serveNetHTTP(listener net.Listener) error {
	body := []byte("Hello, World!")
	contentType := []string{"text/plain"}
	hello := func(response http.ResponseWriter, request *http.Request) {
		if request.Method != http.MethodGet || request.URL.Path != "/" {
			http.NotFound(response, request)
			return
		}
		header := response.Header()
		header["Content-Type"] = contentType
		header["Date"] = nil // the other peers send none
		_, _ = response.Write(body)
	}
	server := http.Server{Handler: http.HandlerFunc(hello), IdleTimeout: idleTimeout}
	return server.Serve(listener)
}
