# A run on Kubernetes, with KubeRay 1.5.1 or later. Fill in the image and the bucket, then
#
#     kubectl create secret generic etpa-store --from-env-file store.env
#     kubectl apply --filename cluster/rayjob.yaml
#
# Its fields are checked against KubeRay's, and the tests run its command, but IT HAS NOT BEEN RUN ON KUBERNETES.
# docs/cluster.md has the rest.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: etpa
spec:
  # Each retry gets a new cluster, where --resume takes the run up from the store.
  backoffLimit: 5
  # To log to an MLflow server, put --tracking-uri and its address in place of --no-tracking.
  entrypoint: >-
    etpa solve field --set users.count=100000 --evaluations 2000000000 --islands 12
    --out s3://YOUR_BUCKET/runs/large --resume --address auto --min-nodes 3 --no-tracking
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: head
              image: &image YOUR_REGISTRY/etpa-dist:0.1.0
              # Only the head uses the store. Leave this out if its service account has a role for the bucket.
              envFrom:
                - secretRef:
                    name: etpa-store
              # Ray takes the limit for the node's CPUs.
              resources: &resources
                requests: {cpu: "4", memory: 8Gi}
                limits: {cpu: "4", memory: 8Gi}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources: *resources
