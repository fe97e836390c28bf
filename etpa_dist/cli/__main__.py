from etpa_dist.cli import main

main()
