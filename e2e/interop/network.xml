<?xml version="1.0" encoding="UTF-8"?>
<!--
  An MCPTT network for SIPp to play. Each Call-ID that the gateway starts is one run of this
  scenario, and a check that fails makes SIPp's exit code 1. The remote user decides what happens:

    engine7   reports that it has placed the group call
    engine9   reports that it could not place the private call
    ladder2   is not affiliated
    garbled   sends a body that is not XML, and expects 400
    caller    calls the desk, and expects 480

  SIPp hands a Call-ID of the form X///Y to the run of Y, which lets a run start requests of its own.
-->
<scenario name="MCPTT network">
  <Global variables="contact"/>

  <recv request="REGISTER" optional="true" next="register"/>

  <recv request="PUBLISH" optional="true" next="publish">
    <action>
      <ereg search_in="msg" check_it="true" assign_to="_" regexp="^PUBLISH sip:pf@mcx\.example SIP/2\.0"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Event:" regexp="^ *poc-settings$"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Expires:" regexp="^ *4294967295$"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="P-Preferred-Service:" regexp="^ *urn:urn-7:3gpp-service\.ims\.icsi\.mcptt$"/>
      <ereg search_in="body" check_it="true" assign_to="_" regexp="mcptt-access-token[^/]*mcpttString&gt;desk1-token&lt;"/>
      <ereg search_in="body" check_it="true" assign_to="_" regexp="mcptt-client-id[^/]*mcpttString&gt;urn:uuid:[0-9a-f-]{36}&lt;"/>
      <ereg search_in="body" check_it="true" assign_to="_" regexp="Content-Type: application/poc-settings\+xml"/>
    </action>
  </recv>

  <recv request="MESSAGE">
    <action>
      <ereg search_in="msg" check_it="true" assign_to="_" regexp="^MESSAGE sip:pf@mcx\.example SIP/2\.0"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Route:" regexp="sip:orig@scscf\.ims\.example;lr"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="P-Preferred-Service:" regexp="^ *urn:urn-7:3gpp-service\.ims\.icsi\.mcptt$"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="P-Preferred-Identity:" regexp="^ *&lt;sip:desk1@ims\.example&gt;$"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Content-Type:" regexp="^ *multipart/mixed; *boundary="/>
      <ereg search_in="msg" check_it="true" assign_to="_" regexp="Accept-Contact: \*;\+g\.3gpp\.mcptt;require;explicit"/>
      <ereg search_in="msg" check_it="true" assign_to="_" regexp="Accept-Contact: \*;\+g\.3gpp\.icsi-ref=.urn%3Aurn-7%3A3gpp-service\.ims\.icsi\.mcptt.;require;explicit"/>
      <ereg search_in="body" check_it="true" assign_to="_" regexp="Content-Type: application/vnd\.3gpp\.mcptt-info\+xml"/>
      <ereg search_in="body" check_it="true" assign_to="_" regexp="Content-Disposition: recipient-list"/>
      <ereg search_in="body" check_it="true" assign_to="_,kind" regexp="request-type&gt;remotely-initiated-(group|private)-call-request&lt;"/>
      <ereg search_in="body" check_it="true" assign_to="_,target" regexp="&lt;mcpttURI&gt;([a-z0-9:@.-]+)&lt;"/>
      <ereg search_in="body" check_it="true" assign_to="_,user" regexp="entry uri=.([a-z0-9:@.]+)"/>
      <ereg search_in="var" variable="user" assign_to="fails" regexp="engine9"/>
      <ereg search_in="var" variable="user" assign_to="is_unaffiliated" regexp="ladder2"/>
      <ereg search_in="var" variable="user" assign_to="garbles" regexp="garbled"/>
      <ereg search_in="var" variable="user" assign_to="calls" regexp="caller"/>
    </action>
  </recv>
  <nop test="is_unaffiliated" next="reject"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <nop test="fails" next="failure"/>
  <nop test="garbles" next="garble"/>
  <nop test="calls" next="call"/>

  <!-- A bare body, in the default namespace. -->
  <send retrans="500"><![CDATA[
    MESSAGE [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To: <sip:desk1@ims.example>
    Call-ID: outcome///[call_id]
    CSeq: 1 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:desk1@mcx.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>[$user]</mcpttURI></mcptt-calling-user-id>
    <mcptt-calling-group-id type="Normal"><mcpttURI>[$target]</mcpttURI></mcptt-calling-group-id>
    <anyExt><response-type>remotely-initiated-[$kind]-call-response</response-type>
    <remotely-initiated-call-outcome>success</remotely-initiated-call-outcome></anyExt>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200" next="end"/>

  <!-- Inside multipart, with a prefix. -->
  <label id="failure"/>
  <send retrans="500"><![CDATA[
    MESSAGE [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To: <sip:desk1@ims.example>
    Call-ID: outcome///[call_id]
    CSeq: 1 MESSAGE
    Content-Type: multipart/mixed; boundary="next part"
    Content-Length: [len]

    --next part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcptt-Params>
    <m:mcptt-request-uri type="Normal"><m:mcpttURI>sip:desk1@mcx.example</m:mcpttURI></m:mcptt-request-uri>
    <m:mcptt-calling-user-id type="Normal"><m:mcpttURI>[$user]</m:mcpttURI></m:mcptt-calling-user-id>
    <m:mcptt-called-party-id type="Normal"><m:mcpttURI>[$target]</m:mcpttURI></m:mcptt-called-party-id>
    <m:anyExt><m:response-type>remotely-initiated-[$kind]-call-response</m:response-type>
    <m:remotely-initiated-call-outcome>fail</m:remotely-initiated-call-outcome></m:anyExt>
    </m:mcptt-Params></m:mcpttinfo>
    --next part--
  ]]></send>
  <recv response="200" next="end"/>

  <label id="reject"/>
  <send next="end"><![CDATA[
    SIP/2.0 403 Forbidden
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Warning: 392 proxy.ims.example "relayed, 2 hops", 399 pf.mcx.example "120 no affiliation"
    Content-Length: 0
  ]]></send>

  <label id="garble"/>
  <send retrans="500"><![CDATA[
    MESSAGE [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To: <sip:desk1@ims.example>
    Call-ID: garbled///[call_id]
    CSeq: 1 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    success
  ]]></send>
  <recv response="400" next="end"/>

  <label id="call"/>
  <send retrans="500"><![CDATA[
    INVITE [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=z9hG4bK-call-[call_number]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To: <sip:desk1@ims.example>
    Call-ID: call///[call_id]
    CSeq: 1 INVITE
    Contact: <sip:pf@[local_ip]:[local_port]>
    Content-Length: 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="480"/>
  <send next="end"><![CDATA[
    ACK [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=z9hG4bK-call-[call_number]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: call///[call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <label id="publish"/>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    SIP-ETag: first
    Expires: 3600
    Content-Length: 0
  ]]></send>

  <label id="register"/>
  <send><![CDATA[
    SIP/2.0 401 Unauthorized
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    WWW-Authenticate: Digest realm="ims.example", nonce="5d1e0c77a2b4", qop="auth", algorithm=MD5
    Content-Length: 0
  ]]></send>
  <recv request="REGISTER">
    <action>
      <verifyauth assign_to="is_authentic" username="desk1" password="desk1-sip-password"/>
      <ereg search_in="msg" check_it="true" assign_to="_" regexp="^REGISTER sip:ims\.example SIP/2\.0"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="To:" regexp="&lt;sip:desk1@ims\.example&gt;"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Contact:" regexp=";\+g\.3gpp\.mcptt;\+g\.3gpp\.icsi-ref=.urn%3Aurn-7%3A3gpp-service\.ims\.icsi\.mcptt"/>
      <ereg search_in="hdr" check_it="true" assign_to="_,contact" header="Contact:" regexp="&lt;(sip:[^&gt;]+)&gt;"/>
    </action>
  </recv>
  <nop test="is_authentic" next="registered"/>
  <send next="end"><![CDATA[
    SIP/2.0 403 Wrong Password
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <label id="registered"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <[$contact]>;expires=3600
    Service-Route: <sip:orig@scscf.ims.example;lr>
    Content-Length: 0
  ]]></send>

  <label id="end"/>
  <nop/>
</scenario>
