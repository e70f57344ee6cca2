package ba_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"sync"

	"github.com/allot-ledger/allot/ba"
)

// channels is a transport within one process. A closed channel stands for a silent player; over a
// real network, a deadline for each step does that job.
type channels struct {
	self  int
	links [][]chan []byte // links[from][to]
}

func (c channels) Exchange(ctx context.Context, _ ba.Step, msg []byte) ([][]byte, error) {
	for _, link := range c.links[c.self] {
		link <- msg
	}
	received := make([][]byte, len(c.links))
	for from := range received {
		select {
		case received[from] = <-c.links[from][c.self]:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return received, nil
}

func (c channels) hangUp() {
	for _, link := range c.links[c.self] {
		close(link)
	}
}

// Four players choose a city. One of them starts with another answer, and ends with theirs.
func ExampleAgree() {
	inputs := []string{"Lisbon", "Lisbon", "Oslo", "Lisbon"}
	n := len(inputs)

	keys, players, links := make([]*ba.Key, n), make([]ba.PublicKey, n), make([][]chan []byte, n)
	for i := range n {
		var seed [32]byte
		rand.Read(seed[:])
		keys[i] = ba.NewKey(seed)
		players[i] = keys[i].Public()
		for range n {
			links[i] = append(links[i], make(chan []byte, 4)) // nobody goes on more than 3 steps longer
		}
	}
	var random [32]byte // drawn once the keys are fixed
	rand.Read(random[:])

	results := make([]string, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			transport := channels{i, links}
			defer transport.hangUp()
			cfg := ba.Config{Players: players, Random: random, Key: keys[i], Transport: transport}
			value, ok, err := ba.Agree(context.Background(), cfg, []byte(inputs[i]))
			if err != nil {
				log.Fatal(err)
			}
			if ok {
				results[i] = string(value)
			}
		})
	}
	wg.Wait()
	fmt.Println(results)
	// Output: [Lisbon Lisbon Lisbon Lisbon]
}
