package main

import (
	"bufio"
	"bytes"
	"errors"
	"net"
	"time"
)

const (
	maxLineBytes = 4096
	maxHeaders   = 32

	helloResponse      = "HTTP/1.1 200 OK\r\nContent-Length: 13\r\nContent-Type: text/plain\r\n\r\nHello, World!"
	notFoundResponse   = "HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n"
	badRequestResponse = "HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
)

var errBadRequest = errors.New("bad request")

type request struct {
	wantsHello bool
	keepAlive  bool
}

// serveLean runs a goroutine per connection and allocates nothing per request. It refuses request bodies.
func serveLean(listener net.Listener) error {
	for {
		connection, err := listener.Accept()
		if err != nil {
			return err
		}
		go serveConnection(connection)
	}
}

func serveConnection(connection net.Conn) {
	defer connection.Close()
	reader := bufio.NewReaderSize(connection, maxLineBytes)
	var output []byte
	for keepAlive := true; keepAlive; {
		if connection.SetReadDeadline(time.Now().Add(idleTimeout)) != nil {
			return
		}
		next, err := readRequest(reader)
		switch {
		case err == nil && next.wantsHello:
			output = append(output, helloResponse...)
		case err == nil:
			output = append(output, notFoundResponse...)
		case err == errBadRequest || err == bufio.ErrBufferFull:
			output = append(output, badRequestResponse...)
		default:
			return
		}
		keepAlive = next.keepAlive
		if _, err := connection.Write(output); err != nil {
			return
		}
		output = output[:0]
	}
}

func readRequest(reader *bufio.Reader) (request, error) {
	line, err := readLine(reader)
	if err != nil {
		return request{}, err
	}
	method, rest, _ := bytes.Cut(line, []byte(" "))
	target, version, _ := bytes.Cut(rest, []byte(" "))
	if string(version) != "HTTP/1.1" && string(version) != "HTTP/1.0" {
		return request{}, errBadRequest
	}
	parsed := request{
		wantsHello: string(method) == "GET" && string(target) == "/",
		keepAlive:  string(version) == "HTTP/1.1",
	}
	for count := 0; count <= maxHeaders; count++ {
		if line, err = readLine(reader); err != nil {
			return request{}, err
		}
		if len(line) == 0 {
			return parsed, nil
		}
		name, value, found := bytes.Cut(line, []byte(":"))
		value = bytes.TrimSpace(value)
		switch {
		case !found, is(name, "transfer-encoding"), is(name, "content-length") && !is(value, "0"):
			return request{}, errBadRequest
		case is(name, "connection") && is(value, "close"):
			parsed.keepAlive = false
		}
	}
	return request{}, errBadRequest
}

// readLine returns a view into the reader's buffer, good until the next read.
func readLine(reader *bufio.Reader) ([]byte, error) {
	line, err := reader.ReadSlice('\n')
	return bytes.TrimSuffix(line, []byte("\r\n")), err
}

func is(text []byte, word string) bool {
	return len(text) == len(word) && bytes.EqualFold(text, []byte(word))
}
