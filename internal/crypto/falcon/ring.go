package falcon

import "math/bits"

// polynomial is an element of the ring modulo x^degree + 1 and the modulus, lowest coefficient first.
type polynomial [degree]uint32

const (
	// root has the order 2·degree, so its odd powers are the zeros of x^degree + 1.
	root = 7
	// inverseDegree·degree is 1, since degree divides modulus − 1.
	inverseDegree = modulus - (modulus-1)/degree
)

// twiddles holds the powers of root, in the order in which the transform uses them.
var twiddles = func() (table polynomial) {
	power := uint32(1)
	for i := range uint16(degree) {
		table[bits.Reverse16(i)>>(16-logDegree)] = power
		power = power * root % modulus
	}
	return table
}()

// multiply sets p to p·other, and spoils other. The coefficients of both, and of the result, are below the modulus.
func (p *polynomial) multiply(other *polynomial) {
	p.evaluate()
	other.evaluate()
	for i := range p {
		p[i] = uint32(uint64(p[i]) * uint64(other[i]) * inverseDegree % modulus)
	}
	p.interpolate()
}

// evaluate is the number-theoretic transform: it replaces p with its values at the zeros of x^degree + 1.
// It does not reduce sums. Each level adds at most the modulus, so products stay below 10·modulus² < 2³².
func (p *polynomial) evaluate() {
	next := 1
	for half := degree / 2; half > 0; half /= 2 {
		for start := 0; start < degree; start += 2 * half {
			twiddle := twiddles[next]
			next++
			low, high := p[start:][:half], p[start+half:][:half]
			for i, value := range low {
				turned := high[i] * twiddle % modulus
				low[i], high[i] = value+turned, value+modulus-turned
			}
		}
	}
}

// interpolate undoes evaluate, but for a factor of degree. It takes and leaves values below the modulus.
func (p *polynomial) interpolate() {
	next := degree - 1
	for half := 1; half < degree; half *= 2 {
		for start := 0; start < degree; start += 2 * half {
			twiddle := twiddles[next]
			next--
			low, high := p[start:][:half], p[start+half:][:half]
			for i, value := range low {
				sum := value + high[i]
				// If the sum is below the modulus, the difference wraps around and is the larger.
				low[i], high[i] = min(sum, sum-modulus), (high[i]+modulus-value)*twiddle%modulus
			}
		}
	}
}
