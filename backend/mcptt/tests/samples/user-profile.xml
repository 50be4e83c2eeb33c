<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
    xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:desk2@mcx.example" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <MCPTTUserID>
      <uri-entry>sip:desk2@mcx.example</uri-entry>
      <display-name>Desk 2</display-name>
    </MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI>
          <uri-entry>sip:munoz@mcx.example</uri-entry>
          <display-name xml:lang="es">J. Muñoz</display-name>
        </PrivateCallURI>
        <PrivateCallURI>
          <uri-entry>tanker5@mcx.example</uri-entry>
        </PrivateCallURI>
      </PrivateCallList>
    </PrivateCall>
  </Common>
  <OnNetwork index="1">
    <MCPTTGroupInfo>
      <entry>
        <uri-entry>sip:mutual-aid@mcx.example</uri-entry>
        <display-name>MA</display-name>
      </entry>
    </MCPTTGroupInfo>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        <allow-request-affiliated-groups>true</allow-request-affiliated-groups>
        <allow-request-to-affiliate-other-users>false</allow-request-to-affiliate-other-users>
        <anyExt>
          <allow-request-remote-init-private-call>true</allow-request-remote-init-private-call>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
