package gossip

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/member"
)

// On a permissioned network each end of a link knocks: it shows its passes, and hears whether it is admitted.
// A peer that the roll keeps out may wait on the porch for a moment, where it can do that and nothing else.
const (
	knockProtocol = "/allot/1/knock"
	// MaxPasses bounds one knock.
	MaxPasses = 8
	passBytes = 32 + 64
	// knockInterval is how soon a peer sees the pass of a new voting key.
	knockInterval = 5 * time.Second

	porchTime                   = 3 * time.Second
	porchPlaces, porchPerOrigin = 256, 8
)

// knockAnswer is the first byte that a knock gets. If it admits the sender, the passes of the other end follow.
type knockAnswer byte

const (
	answerWelcome knockAnswer = iota
	// answerRedial admits a peer whose present connection was made for the porch.
	answerRedial
	answerStranger
	answerBarred
)

var errRedial = errors.New("it has admitted this node, which must connect anew")

func appendPasses(b []byte, passes []member.Pass) []byte {
	b = codec.AppendCount(b, len(passes))
	for _, p := range passes {
		b = append(append(b, p.Account[:]...), p.Signature[:]...)
	}
	return b
}

func readPasses(input io.Reader) ([]member.Pass, error) {
	raw, err := readFrame(input, 4+MaxPasses*passBytes)
	if err != nil {
		return nil, err
	}
	r := codec.NewReader(raw)
	passes := make([]member.Pass, r.Count(MaxPasses, passBytes))
	for i := range passes {
		r.Fill(passes[i].Account[:])
		r.Fill(passes[i].Signature[:])
	}
	return passes, r.Done("knock")
}

func (n *Net) ownPasses() []byte {
	passes := n.Keeper.Passes()
	return codec.AppendBlob(nil, appendPasses(nil, passes[max(0, len(passes)-MaxPasses):]))
}

func readAnswer(reply io.Reader) (knockAnswer, error) {
	var answer [1]byte
	_, err := io.ReadFull(reply, answer[:])
	return knockAnswer(answer[0]), err
}

// knock returns an error only if the peer has said that the link cannot go on. One without the protocol says nothing.
func (n *Net) knock(l *link) error {
	if n.Keeper == nil || l.mute {
		return nil
	}
	var answer knockAnswer
	err := exchange(l.ctx, l.connections.current(), knockProtocol, n.ownPasses(), func(reply io.Reader) (err error) {
		answer, err = readAnswer(reply)
		return err
	})
	if err != nil {
		return nil //nolint:nilerr // The link finds out for itself whether the connection works.
	}
	switch answer {
	case answerRedial:
		return errRedial
	case answerStranger:
		return n.noteRebuff(l.id, ErrStranger)
	case answerBarred:
		return n.noteRebuff(l.id, ErrBarred)
	default:
		n.rebuffs.forget(l.id)
		return nil
	}
}

func (n *Net) keepKnocking(l *link) {
	for n.Keeper != nil && sleep(l.ctx, knockInterval) {
		if err := n.knock(l); err != nil {
			l.cancel(err)
		}
	}
}

func (n *Net) serveKnock(stream network.Stream) {
	defer stream.Close()
	c := stream.Conn()
	isWaiting, isFirst := n.porch.knock(c)
	if isWaiting && !isFirst {
		return
	}
	if !isWaiting {
		l := n.linkTo(c)
		if l == nil || l.cards.overdraft() > 0 {
			return
		}
		l.cards.charge(cardCost)
	}
	_ = stream.SetDeadline(time.Now().Add(cardTime))
	passes, err := readPasses(stream)
	if err != nil {
		return
	}
	n.Keeper.Shown(nodeOf(c.RemotePeer()), passes)
	answer := answerWelcome
	switch err := n.links.exclusion(c.RemotePeer()); {
	case errors.Is(err, ErrBarred):
		answer = answerBarred
	case err != nil:
		answer = answerStranger
	case isWaiting:
		answer = answerRedial
	}
	reply := []byte{byte(answer)}
	if answer == answerWelcome || answer == answerRedial {
		reply = append(reply, n.ownPasses()...)
	}
	_, _ = stream.Write(reply) // The asker minds a failure.
}

// exchange writes a request on one connection, and has its reply read within cardTime.
func exchange(ctx context.Context, c network.Conn, p protocol.ID, request []byte, read func(io.Reader) error) error {
	ctx, cancel := context.WithTimeout(ctx, cardTime)
	defer cancel()
	stream, err := c.NewStream(ctx)
	if err != nil {
		return err
	}
	defer stream.Close()
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()
	if err := stream.SetProtocol(p); err != nil {
		return err
	}
	if err := multistream.SelectProtoOrFail(p, stream); err != nil {
		return err
	}
	if _, err := stream.Write(request); err != nil {
		return err
	}
	return read(stream)
}

// porch holds the connections of peers that the roll keeps out.
type porch struct {
	mu      sync.Mutex
	waiting map[network.Conn]*visitor
}

type visitor struct {
	origin     netip.Prefix
	hasKnocked bool
	timer      *time.Timer
}

// enter reports whether there is room. The connection is then closed after porchTime.
func (p *porch) enter(c network.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	origin, alike := originOf(c.RemoteMultiaddr()), 0
	for _, v := range p.waiting {
		if v.origin == origin {
			alike++
		}
	}
	if len(p.waiting) == porchPlaces || alike == porchPerOrigin {
		return false
	}
	p.waiting[c] = &visitor{origin: origin, timer: time.AfterFunc(porchTime, func() { _ = c.Close() })}
	return true
}

func (p *porch) knock(c network.Conn) (isWaiting, isFirst bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	v := p.waiting[c]
	if v == nil {
		return false, false
	}
	isFirst, v.hasKnocked = !v.hasKnocked, true
	return true, isFirst
}

// leave reports whether the connection was waiting.
func (p *porch) leave(c network.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	v := p.waiting[c]
	if v != nil {
		v.timer.Stop()
		delete(p.waiting, c)
	}
	return v != nil
}

// turnAway deals with a connection that has no link.
func (n *Net) turnAway(c network.Conn) {
	id := c.RemotePeer()
	mayWait := (c.Stat().Direction == network.DirInbound || n.isCalling(id)) && n.links.exclusion(id) != nil
	if mayWait && n.porch.enter(c) {
		return
	}
	if mayWait {
		n.noteExclusion(c)
	}
	go c.Close() // Closing waits for the notification of this connection to return.
}
