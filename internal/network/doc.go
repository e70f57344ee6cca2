// Package network is the wing for what peers say to each other: gossip, and fetching what a node lacks.
// Everything that it reads comes from strangers. It never imports serve.
package network
