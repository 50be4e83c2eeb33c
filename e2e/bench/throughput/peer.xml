<?xml version="1.0" encoding="UTF-8"?>
<!-- Answers each MESSAGE with 200, and whatever else keeps a client registered. -->
<scenario name="peer">
  <recv request="REGISTER" optional="true" next="other"/>
  <recv request="OPTIONS" optional="true" next="other"/>
  <recv request="MESSAGE"/>
  <label id="other"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    [last_Contact:]
    Content-Length: 0

  ]]></send>
</scenario>
