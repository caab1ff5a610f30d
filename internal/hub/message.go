package hub

import (
	"bytes"
	"strconv"
)

// nobodyListens is the header that answers a request which no subscriber got.
const nobodyListens = "NATS/1.0 503" + lineEnd + lineEnd

// message is what a client has published. Its slices lie in that client's inlet.
type message struct {
	subject, reply []byte
	headerSize     int    // the bytes at the start of body that are headers
	body           []byte // with the line end after it
}

// obeyPublish is obey for the two commands that a payload follows:
//
//	PUB SUBJECT [REPLY] SIZE
//	HPUB SUBJECT [REPLY] HEADER_SIZE SIZE
func (c *client) obeyPublish(lineSize int, arguments [][]byte, hasHeaders bool) (size int, err error) {
	names := len(arguments) - 1
	if hasHeaders {
		names--
	}
	if names != 1 && names != 2 {
		return 0, errSyntax
	}
	m := message{subject: arguments[0]}
	if names == 2 {
		m.reply = arguments[1]
	}
	if hasHeaders {
		m.headerSize = count(arguments[names])
	}

	payloadSize := count(arguments[len(arguments)-1])
	switch {
	case m.headerSize < 0 || payloadSize < m.headerSize:
		return 0, errSyntax
	case payloadSize > maxPayload:
		return 0, errPayload
	}
	size = lineSize + payloadSize + len(lineEnd)
	if size > len(c.in.unread) {
		return size, nil
	}

	m.body = c.in.unread[lineSize:size]
	if !bytes.HasSuffix(m.body, []byte(lineEnd)) {
		return 0, errCommand
	}
	c.acknowledge()
	c.publish(m)
	return size, nil
}

// publish passes a message on. If it is a request that nobody gets, the client may be told so.
func (c *client) publish(m message) {
	heard := c.deliver(m, func(other *client) bool { return other != c || c.wishes.Echo })
	if !heard && m.reply != nil && c.wishes.NoResponders {
		answer := message{subject: m.reply, headerSize: len(nobodyListens), body: []byte(nobodyListens + lineEnd)}
		c.deliver(answer, func(other *client) bool { return other == c })
	}
}

// deliver sends a message to its subscribers among the eligible clients, and tells whether there were any.
func (c *client) deliver(m message, eligible func(*client) bool) bool {
	c.chosen = c.routes.choose(c.chosen, m.subject, eligible)
	for _, s := range c.chosen {
		seen := m
		if !s.headers {
			seen.body = m.body[m.headerSize:]
			seen.headerSize = 0
		}
		c.head = seen.appendLine(c.head[:0], s.id)
		c.sendTo(&s.client.out, c.head, seen.body)
	}
	return len(c.chosen) > 0
}

// appendLine appends the line that announces the message to a subscription:
//
//	MSG SUBJECT ID [REPLY] SIZE
//	HMSG SUBJECT ID [REPLY] HEADER_SIZE SIZE
func (m message) appendLine(line []byte, id string) []byte {
	if m.headerSize > 0 {
		line = append(line, 'H')
	}
	line = append(line, "MSG "...)
	line = append(line, m.subject...)
	line = append(line, ' ')
	line = append(line, id...)
	line = append(line, ' ')
	if m.reply != nil {
		line = append(line, m.reply...)
		line = append(line, ' ')
	}
	if m.headerSize > 0 {
		line = strconv.AppendInt(line, int64(m.headerSize), 10)
		line = append(line, ' ')
	}
	line = strconv.AppendInt(line, int64(len(m.body)-len(lineEnd)), 10)
	return append(line, lineEnd...)
}
