# A Ray cluster on AWS: an on-demand head and four spot workers.
# This file is checked against Ray's schema. IT HAS NOT BEEN RUN ON AWS.
#
# Install boto3, set up your AWS credentials, fill in the image, then run
#
#     ray up cluster/aws.yaml
#
# from the top of the checkout. The machines cost money until `ray down`, which also deletes the results on them.
# docs/cluster.md has the rest.
cluster_name: etpa-aws
max_workers: 4

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

auth_mode: token

head_node_type: head
available_node_types:
  # The coordinator and the run folder are here, so this machine is not a spot instance.
  head:
    resources: {}
    node_config: &machine
      InstanceType: c6i.2xlarge
      ImageId: YOUR_IMAGE_ID # Ubuntu 24.04 for amd64, in the region above
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 40, VolumeType: gp3}
  spot-worker:
    min_workers: 4
    max_workers: 4
    resources: {}
    node_config:
      <<: *machine
      InstanceMarketOptions:
        MarketType: spot

# Path on every node: path here.
file_mounts:
  ~/configs: configs
  # ~/survey: ../my-survey
  ~/.etpa/source/etpa_dist: etpa_dist
  ~/.etpa/source/cluster: cluster
  ~/.etpa/source/pyproject.toml: pyproject.toml
  ~/.etpa/source/constraints.txt: constraints.txt
  ~/.etpa/source/README.md: README.md
  ~/.etpa/source/LICENSE: LICENSE
rsync_exclude: [__pycache__]

initialization_commands:
  # A new machine holds apt's locks until its first boot is over.
  - cloud-init status --wait || true
  - sudo apt-get update -qq && sudo apt-get install -qq -o DPkg::Lock::Timeout=300 python3-venv

# The last word is the install source: these files, or a wheel, or a git URL.
setup_commands:
  - bash ~/.etpa/source/cluster/install.sh ~/.etpa/source
head_setup_commands:
  - python -m pip install --quiet boto3

head_start_ray_commands:
  - ray stop --force
  # The health checks give up a silent node after about 20 s in place of 60.
  - >-
    ulimit -Sn hard;
    RAY_health_check_period_ms=1000 RAY_health_check_timeout_ms=5000 RAY_health_check_failure_threshold=3
    ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml --disable-usage-stats
worker_start_ray_commands:
  - ray stop --force
  - >-
    ulimit -Sn hard;
    ray start --address=$RAY_HEAD_IP:6379
