package receipt

// Path is the route of receipts, to which a payment's ID is added.
const Path = "/allot/v1/receipts/"

// Reply is the answer at Path.
type Reply struct {
	Receipt []byte `json:"receipt"`
}
