package receipt

// Path is the route of receipts, to which a payment's ID is added.
const Path = "/allot/v1/receipts/"
