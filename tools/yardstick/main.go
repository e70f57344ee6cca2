// Command yardstick measures a payment network through the algod REST API alone,
// so that two implementations are timed on the same work.
//
//	go run -C tools ./yardstick -seed HEX -nodes URL[,URL...] [-token T] [-payments N]
//
// The seed is the Ed25519 seed of a funded account. The last line is JSON.
package main

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha512"
	"encoding/base32"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	mrand "math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

var (
	seed     = flag.String("seed", "", "hex Ed25519 seed of a funded account")
	nodeList = flag.String("nodes", "http://127.0.0.1:4001", "comma-separated API addresses")
	token    = flag.String("token", strings.Repeat("a", 64), "API token")
	payments = flag.Int("payments", 200_000, "payments in the throughput run")
	accounts = flag.Int("accounts", 4096, "payers in the throughput run")
	probes   = flag.Int("probes", 20, "lone payments in the latency run")
	grouped  = flag.Int("group", 16, "payments in one request, from 1 to 16")
	senders  = flag.Int("senders", 16, "requests in flight")
	window   = flag.Int("window", 60_000, "most payments sent and not yet confirmed")
	limit    = flag.Duration("limit", 8*time.Minute, "give up after this long")

	nodes  []string
	client = &http.Client{Timeout: 90 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: 256}}
	b32    = base32.StdEncoding.WithPadding(base32.NoPadding)
)

type params struct {
	GenesisHash []byte `json:"genesis-hash"`
	LastRound   uint64 `json:"last-round"`
	MinFee      uint64 `json:"min-fee"`
}

type payment struct {
	from   ed25519.PrivateKey
	to     []byte
	amount uint64
	note   [8]byte
}

// group is one POST body, known by the ID of its first payment.
type group struct {
	body []byte
	id   string
}

func main() {
	flag.Parse()
	log.SetFlags(0)
	time.AfterFunc(*limit, func() { log.Fatalf("not finished after %s", *limit) })
	nodes = strings.Split(*nodeList, ",")
	raw, err := hex.DecodeString(*seed)
	if err != nil || len(raw) != ed25519.SeedSize {
		log.Fatal("-seed takes 64 hex digits")
	}
	funder := ed25519.NewKeyFromSeed(raw)

	floor := verificationsPerSecond(funder)
	waits := latencies(funder)
	rate := throughput(funder)
	check(json.NewEncoder(os.Stdout).Encode(map[string]any{
		"nodes":                   len(nodes),
		"confirm_ms_p50":          waits[len(waits)/2].Milliseconds(),
		"confirm_ms_max":          waits[len(waits)-1].Milliseconds(),
		"payments_per_s":          int(rate),
		"std_verifies_per_s":      int(floor),
		"payments_per_std_verify": float64(int(1000*rate/floor)) / 1000,
	}))
}

// verificationsPerSecond is the machine's speed unit: crypto/ed25519 on one core.
func verificationsPerSecond(key ed25519.PrivateKey) float64 {
	message := make([]byte, 200)
	signature := ed25519.Sign(key, message)
	best := 0.0
	for range 5 {
		start := time.Now()
		for range 2000 {
			ed25519.Verify(public(key), message, signature)
		}
		best = max(best, 2000/time.Since(start).Seconds())
	}
	return best
}

// latencies times lone payments from the POST at the first node to confirmation at the last.
func latencies(funder ed25519.PrivateKey) []time.Duration {
	var waits []time.Duration
	for range *probes {
		time.Sleep(mrand.N(time.Second))
		p := suggested()
		g := sign(p, pay(funder, public(funder), 1))
		start := time.Now()
		post(nodes[0], g)
		follow(p.LastRound, []group{g}, new(atomic.Int64))
		waits = append(waits, time.Since(start))
	}
	slices.Sort(waits)
	return waits
}

// throughput times presigned payments from the first POST to the last confirmation,
// then checks every balance on every node.
func throughput(funder ed25519.PrivateKey) float64 {
	const stock, fee = 10_000_000, 1000
	keys, want := make([]ed25519.PrivateKey, *accounts), make([]uint64, *accounts)
	var funding, load []payment
	for i := range keys {
		_, keys[i], _ = ed25519.GenerateKey(nil)
		funding, want[i] = append(funding, pay(funder, public(keys[i]), stock)), stock
	}
	run(funding)
	for i := range *payments {
		from, to := i%len(keys), mrand.N(len(keys))
		load = append(load, pay(keys[from], public(keys[to]), 7))
		want[from] -= 7 + fee
		want[to] += 7
	}
	took, last := run(load)
	for _, node := range nodes {
		get(node, fmt.Sprintf("/v2/status/wait-for-block-after/%d", last-1), new(struct{}))
		for i, key := range keys {
			var account struct {
				Amount uint64 `json:"amount-without-pending-rewards"`
			}
			get(node, "/v2/accounts/"+address(public(key)), &account)
			if account.Amount != want[i] {
				log.Fatalf("%s: %s holds %d, want %d", node, address(public(key)), account.Amount, want[i])
			}
		}
	}
	return float64(*payments) / took.Seconds()
}

// run signs the payments, posts them across all nodes and waits for every one.
func run(all []payment) (took time.Duration, lastRound uint64) {
	p := suggested()
	var groups []group
	for chunk := range slices.Chunk(all, *grouped) {
		groups = append(groups, sign(p, chunk...))
	}
	var next, confirmed atomic.Int64
	var sending sync.WaitGroup
	from, start := suggested().LastRound, time.Now()
	for sender := range *senders {
		sending.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(groups)); i = next.Add(1) - 1 {
				for (i-confirmed.Load())*int64(*grouped) > int64(*window) {
					time.Sleep(2 * time.Millisecond)
				}
				post(nodes[sender%len(nodes)], groups[i])
			}
		})
	}
	lastRound = follow(from, groups, &confirmed)
	took = time.Since(start)
	sending.Wait()
	return took, lastRound
}

// follow reads the last node's blocks after round until it has seen every group.
func follow(round uint64, groups []group, confirmed *atomic.Int64) uint64 {
	node, waiting := nodes[len(nodes)-1], map[string]bool{}
	for _, g := range groups {
		waiting[g.id] = true
	}
	for len(waiting) > 0 {
		var status struct {
			LastRound uint64 `json:"last-round"`
		}
		get(node, fmt.Sprintf("/v2/status/wait-for-block-after/%d", round), &status)
		for round < status.LastRound {
			round++
			var block struct{ BlockTxids []string }
			get(node, fmt.Sprintf("/v2/blocks/%d/txids", round), &block)
			for _, id := range block.BlockTxids {
				if waiting[id] {
					delete(waiting, id)
					confirmed.Add(1)
				}
			}
		}
	}
	return round
}

func pay(from ed25519.PrivateKey, to []byte, amount uint64) payment {
	p := payment{from: from, to: to, amount: amount}
	rand.Read(p.note[:])
	return p
}

func sign(p params, all ...payment) group {
	var groupID []byte
	if len(all) > 1 {
		list := append(text([]byte("TG\x81"), "txlist"), 0x90|byte(len(all)))
		if len(all) > 15 {
			list = append(list[:len(list)-1], 0xdc, 0, byte(len(all)))
		}
		for _, t := range all {
			list = blob(list, digest(t.signedBytes(p, nil)))
		}
		groupID = digest(list)
	}
	var g group
	for i, t := range all {
		message := t.signedBytes(p, groupID)
		if i == 0 {
			g.id = b32.EncodeToString(digest(message))
		}
		g.body = blob(text(append(g.body, 0x82), "sig"), ed25519.Sign(t.from, message))
		g.body = append(text(g.body, "txn"), message[len("TX"):]...)
	}
	return g
}

// signedBytes is "TX" followed by the payment's canonical MessagePack.
func (t payment) signedBytes(p params, groupID []byte) []byte {
	b := []byte("TX\x89")
	b = number(text(b, "amt"), t.amount)
	b = number(text(b, "fee"), 1000)
	b = number(text(b, "fv"), max(p.LastRound, 1))
	b = blob(text(b, "gh"), p.GenesisHash)
	if groupID != nil {
		b[2]++
		b = blob(text(b, "grp"), groupID)
	}
	b = number(text(b, "lv"), p.LastRound+1000)
	b = blob(text(b, "note"), t.note[:])
	b = blob(text(b, "rcv"), t.to)
	b = blob(text(b, "snd"), public(t.from))
	return text(text(b, "type"), "pay")
}

func text(b []byte, s string) []byte { return append(append(b, 0xa0|byte(len(s))), s...) }
func blob(b, v []byte) []byte        { return append(append(b, 0xc4, byte(len(v))), v...) }

func number(b []byte, n uint64) []byte {
	switch {
	case n < 1<<7:
		return append(b, byte(n))
	case n < 1<<8:
		return append(b, 0xcc, byte(n))
	case n < 1<<16:
		return binary.BigEndian.AppendUint16(append(b, 0xcd), uint16(n))
	case n < 1<<32:
		return binary.BigEndian.AppendUint32(append(b, 0xce), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(b, 0xcf), n)
}

func digest(b []byte) []byte {
	sum := sha512.Sum512_256(b)
	return sum[:]
}

func public(key ed25519.PrivateKey) []byte { return key[ed25519.SeedSize:] }
func address(key []byte) string            { return b32.EncodeToString(slices.Concat(key, digest(key)[28:])) }

func suggested() (p params) {
	get(nodes[0], "/v2/transactions/params", &p)
	if p.MinFee > 1000 {
		log.Fatalf("the network's minimum fee is %d; this driver pays 1000", p.MinFee)
	}
	return p
}

// post retries while the node says that it is busy; any other refusal ends the run.
func post(node string, g group) {
	for {
		status, reply := call(http.MethodPost, node+"/v2/transactions", g.body)
		switch {
		case status == http.StatusOK:
			return
		case status == http.StatusServiceUnavailable, status == http.StatusTooManyRequests,
			bytes.Contains(reply, []byte("reached capacity")), bytes.Contains(reply, []byte("below threshold")):
			time.Sleep(50 * time.Millisecond)
		default:
			log.Fatalf("POST %s: %d %s", node, status, reply)
		}
	}
}

func get(node, path string, into any) {
	status, reply := call(http.MethodGet, node+path, nil)
	if status != http.StatusOK {
		log.Fatalf("GET %s%s: %d %s", node, path, status, reply)
	}
	check(json.Unmarshal(reply, into))
}

func call(method, url string, body []byte) (int, []byte) {
	request, err := http.NewRequest(method, url, bytes.NewReader(body))
	check(err)
	request.Header.Set("X-Algo-API-Token", *token)
	request.Header.Set("Content-Type", "application/x-binary")
	response, err := client.Do(request)
	check(err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	check(err)
	return response.StatusCode, reply
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
