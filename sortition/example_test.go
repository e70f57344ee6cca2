package sortition_test

import (
	"fmt"
	"log"

	"github.com/allot-ledger/allot/sortition"
)

// A user with 0.37% of the stake has 3 of 1,000 votes for certain, and a fourth 70% of the time.
func ExampleSelect() {
	for _, out := range []sortition.Output{{0x40}, {0xc0}} { // 0.25 and 0.75
		fmt.Println(sortition.Select(out, 3_700_000, 1_000_000_000, 1000))
	}
	// Output:
	// 4
	// 3
}

func ExamplePlan() {
	p, err := sortition.Plan(sortition.Protocol2, 0.8, 1e-18)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Committee, p.Threshold, p.Leaders, p.Lookback)
	// Output: 4522 3099 52 46
}

func ExampleParams_Check() {
	p := sortition.Params{Protocol: sortition.Protocol2, Committee: 4000, Threshold: 2760, Leaders: 35, Lookback: 10}
	fmt.Println(p.Check(0.8, 1e-12) != nil)
	p.Lookback = 70
	fmt.Println(p.Check(0.8, 1e-12))
	// Output:
	// true
	// <nil>
}
