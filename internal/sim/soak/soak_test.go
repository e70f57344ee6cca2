package soak

import "testing"

func BenchmarkSoak(b *testing.B) {
	const rounds = 10_000
	for b.Loop() {
		if _, err := Run(b.Context(), 1, rounds, 1, nil); err != nil {
			b.Fatal(err)
		}
	}
}
