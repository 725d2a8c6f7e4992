# Add to .gitlab-ci.yml. requirements.txt must install regreport, from a wheel or a git URL.
audit:
  image: python:3.12
  script:
    - pip install -r requirements.txt
    - regreport audit --junit reports/junit.xml --out-dir reports
  artifacts:
    when: always
    paths: [reports]
    reports:
      junit: reports/junit.xml
