# docs/guides/kubernetes.md has the steps. A value that is not listed here is refused.

# The image that you built from deploy/Containerfile, with its tag or digest.
image: ""
imagePullSecrets: []

# The network's genesis.json, given with --set-file genesis=genesis.json.
genesis: ""
# The multiaddresses of the members' nodes, as their operator files have them. List your own voter too.
peers: []

# To found a network, set both and leave the genesis out. A job then makes the voter's folder and prints its operator file.
founder:
  name: ""
  account: ""

tls:
  # A secret of the type kubernetes.io/tls. The nodes follow it when it is renewed.
  secretName: ""
  # Only if something else encrypts the traffic between pods, since tokens travel in it.
  disabled: false

# A secret with the key tokens.json, which all nodes share. It is RELEASE-tokens unless named, and may be made later.
tokensSecretName: ""

p2p:
  # The voter is reached at RELEASE-voter-0.DOMAIN and the standby at RELEASE-voter-1.DOMAIN, on port 4160.
  # Without a domain, they have names only inside the cluster.
  domain: ""
  # The type and annotations of each one's service, if there is a domain.
  serviceType: LoadBalancer
  serviceAnnotations: {}

# Any settings of config.toml, such as {log.level: debug, chain.keep_rounds: 1000000}.
settings: {}

voter:
  enabled: true
  # A second pod, which is never on the same machine.
  standby: true
  storage: 100Gi
  storageClassName: ""
  resources:
    requests: {cpu: "1", memory: 1Gi}
  nodeSelector: {}
  tolerations: []

replicas:
  count: 0
  storage: 100Gi
  storageClassName: ""
  resources:
    requests: {cpu: 500m, memory: 1Gi}
  nodeSelector: {}
  tolerations: []
