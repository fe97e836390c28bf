# A Ray cluster on Linux machines that you reach over SSH. Fill in the addresses and the key, then run
#
#     ray up cluster/ssh.yaml
#
# from the top of the checkout. Each machine needs rsync and the same version of Python, 3.11 or later, with venv.
# docs/cluster.md has the rest.
cluster_name: etpa-ssh

provider:
  type: local
  head_ip: YOUR_HEAD_IP
  worker_ips: [YOUR_FIRST_WORKER_IP, YOUR_SECOND_WORKER_IP]
  # external_head_ip: the address at which you reach the head, if the workers know it by another

auth:
  ssh_user: YOUR_USER
  # The head gets a copy of this key to set up the workers, so make one for this cluster alone.
  ssh_private_key: ~/.ssh/etpa-cluster

auth_mode: token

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

# The last word is the install source: these files, or a wheel, or a git URL.
setup_commands:
  - bash ~/.etpa/source/cluster/install.sh ~/.etpa/source

head_start_ray_commands:
  - ray stop --force
  # Version 2 of the autoscaler starts only one worker of a fixed list.
  # The health checks give up a silent node after about 20 s in place of 60.
  # The ports are fixed so that a firewall can name them.
  - >-
    ulimit -Sn hard;
    RAY_enable_autoscaler_v2=0
    RAY_health_check_period_ms=1000 RAY_health_check_timeout_ms=5000 RAY_health_check_failure_threshold=3
    ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml --disable-usage-stats
    --object-manager-port=8076 --node-manager-port=8077 --runtime-env-agent-port=8078
    --dashboard-agent-grpc-port=8079 --metrics-export-port=8080 --dashboard-agent-listen-port=8081
    --min-worker-port=10002 --max-worker-port=10999
worker_start_ray_commands:
  - ray stop --force
  - >-
    ulimit -Sn hard;
    ray start --address=$RAY_HEAD_IP:6379
    --object-manager-port=8076 --node-manager-port=8077 --runtime-env-agent-port=8078
    --dashboard-agent-grpc-port=8079 --metrics-export-port=8080 --dashboard-agent-listen-port=8081
    --min-worker-port=10002 --max-worker-port=10999
